format_version: 1
dt: 0.01
inputs: [u]
outputs: [y]
modes:
  slow:
    A:
    - [0.0, -0.5]
    - [1.0, 1.2]
    B:
    - [0.5]
    - [1.0]
    C:
    - [0.0, 1.0]
  fast:
    A:
    - [0.0, -0.2]
    - [1.0, 0.4]
    B:
    - [0.2]
    - [0.6]
    C:
    - [0.0, 1.0]
noise: {Q: 1.0e-06, R: 0.0001}
detector: {method: dpm}
