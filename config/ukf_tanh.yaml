# The nonlinear example of Ragot, Domlan, Maquin and Huang (2008): the pole is the tanh of a blended parameter.
# The paper gives the structure and the switching times; the numbers are ours.
# Its modes are Python code, so the commands that run them need --allow-code.
name: ukf_tanh
dt: 0.01
inputs: [u]
outputs: [y]
modes:
  slow: {function: "ukf_tanh.py:step", parameters: [0.9], C: 1}
  fast: {extends: slow, parameters: [0.5]}
noise:
  Q: 4e-4
  R: 0.0025
uncertainty: none  # the paper's models are exact
detector:
  method: ukf
  drift: 0.01
  blend: parameters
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
