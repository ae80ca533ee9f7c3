# The second-order example of Ragot, Domlan, Maquin and Huang (2008). Try `--method algebraic` on it too.
# The paper gives the structure and the switching times; the numbers are ours.
name: ukf_second_order
dt: 0.01
inputs: [u]
outputs: [y]
modes:
  slow: {A: [[0, -0.5], [1, 1.2]], B: [0.5, 1], C: [0, 1]}
  fast: {A: [[0, -0.2], [1, 0.4]], B: [0.2, 0.6], C: [0, 1]}
noise:
  Q: [[5.801e-5, 1.24e-4], [1.24e-4, 2.7201e-4]]
  R: 0.0025
uncertainty: none  # the paper's models are exact
detector:
  method: ukf
  drift: 0.01
supervisor:
  confirm_for: 0.02
simulation:
  duration: 2
  schedule:
    - {at: 0.2, mode: fast}
    - {at: 0.5, mode: slow}
    - {at: 0.8, mode: fast}
    - {at: 1.3, mode: slow}
    - {at: 1.4, mode: fast}
