# Three first-order modes for the filter of Ragot, Domlan, Maquin and Huang (2008). The numbers are ours.
name: ukf_three_modes
dt: 0.01
inputs: [u]
outputs: [y]
modes:
  slow: {A: 0.9, B: 1, C: 1}
  fast: {A: 0.5, B: 1, C: 1}
  weak: {A: 0.7, B: 0.4, C: 1}
noise:
  Q: 2.88e-4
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
    - {at: 0.5, mode: weak}
    - {at: 0.8, mode: slow}
    - {at: 1.3, mode: weak}
    - {at: 1.4, mode: fast}
