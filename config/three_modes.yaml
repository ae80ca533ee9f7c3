# The closed loop of Dong, Kolarijani and Mohajerin Esfahani, section 5.1, with the paper's settings.
# Their law is u = K y, so the gains here have the opposite sign. The second sensor of mode 2 gives only noise.
name: three_modes
dt: 0.01
inputs: [u, d]
outputs: [y1, y2]
noise:
  Q: 0
  R: [[1e-4, 1e-4], [1e-4, 2e-4]]
modes:
  1: {A: [[0.5, 0], [0, -0.4]], B: [[0, 1], [1, 1]], C: [[1, 0], [0, 1]]}
  2: {A: [[0.5, -0.2], [0, -0.4]], B: [[1, 1], [1, 1]], C: [[1, 0], [0, 0]]}
  3: {A: [[-0.5, 0], [0.1, -0.4]], B: [[1, 1], [0, 1]], C: [[1, 0], [0, 1]]}
control:
  law: output_feedback
  inputs: [u]
  gains:
    1: {K: [0.0395, 0.0741]}
    2: {K: [0.0648, -0.051]}
    3: {K: [0.042, -0.0326]}
uncertainty: none  # the paper's models are exact
detector:
  method: filter_bank
  poles: [-0.1, -0.2]
  false_alarm: 0.05 # the paper's; remove it for a bank without false alarms
supervisor:
  confirm_for: 0 # the bank has already confirmed a mode on two samples
simulation:
  duration: 3.5
  inputs: {d: 0.5}
  schedule:
    - {at: 0, mode: 1}
    - {at: 0.5, mode: 2}
    - {at: 1.0, mode: 3}
    - {at: 1.5, mode: 1}
    - {at: 2.0, mode: 3}
    - {at: 2.5, mode: 2}
    - {at: 3.0, mode: 1}
