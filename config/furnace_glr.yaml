# The electric furnace of Hasan, Mnati and Obied (2018), for the GLR test, which needs only the healthy model.
# Without `faults` it reports the mode `fault`, with a size for every input. The noise and the faults are ours.
name: furnace_glr
dt: 1
inputs: [slip1, power1, slip2, power2, slip3, power3, carbon]
outputs: [y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11, y12, y13, y14, y15]
modes:
  normal:
    A:
      - [0.999, -0.001, 0, 0, 0, 0, 0.001]
      - [0, 0.5, 0, 0, 0, 0, 0.5]
      - [0, 0, 0.999, -0.001, 0, 0, 0.001]
      - [0, 0, 0, 0.5, 0, 0, 0.5]
      - [0, 0, 0, 0, 0.999, -0.001, 0.001]
      - [0, 0, 0, 0, 0, 0.5, 0.5]
      - [0, 0.001, 0, 0.001, 0, 0.001, 0.9]
    B:
      - [1, 0, 0, 0, 0, 0, 0]
      - [0, 0.28, 0, 0, 0, 0, 0]
      - [0, 0, 1, 0, 0, 0, 0]
      - [0, 0, 0, 0.28, 0, 0, 0]
      - [0, 0, 0, 0, 1, 0, 0]
      - [0, 0, 0, 0, 0, 0.28, 0]
      - [0, 0, 0, 0, 0, 0, 0.0042]
    C:
      - [1, 0, 0, 0, 0, 0, 0.75]
      - [0.1, 0, 0, 0, 0, 0, 0.5]
      - [0, 5, 0, 0, 0, 0, 400]
      - [0, 1.5, 0, 0, 0, 0, 0]
      - [0, 0, 1, 0, 0, 0, 0.75]
      - [0, 0, 0.1, 0, 0, 0, 0.5]
      - [0, 0, 0, 5, 0, 0, 400]
      - [0, 0, 0, 1.5, 0, 0, 0]
      - [0, 0, 0, 0, 1, 0, 0.75]
      - [0, 0, 0, 0, 0.1, 0, 0.5]
      - [0, 0, 0, 0, 0, 5, 400]
      - [0, 0, 0, 0, 0, 1.5, 0]
      - [0, 5, 0, 5, 0, 5, 300]
      - [0, 0.1, 0, 0.1, 0, 0.1, 0]
      - [0, 0, 0, 0, 0, 0, 30]
    Q: [4e-06, 0.0025, 4e-06, 0.0025, 4e-06, 0.0025, 1e-06]
    R: [0.0004, 0.0001, 25, 0.25, 0.0004, 0.0001, 25, 0.25, 0.0004, 0.0001, 25, 0.25, 25, 0.04, 0.25]
uncertainty: none  # the paper's models are exact
detector:
  method: glr
  window: 10
  faults:
    power_fault: {power1: 1}
    feed_fault: {slip2: 0.01, carbon: 1}
supervisor:
  confirm_for: 2
simulation:
  duration: 600
  initial_state: [5.25, 25, 5.18, 20, 5.36, 22, 1.5]
  faults:
    - {start: 100, stop: 200, bias: {power1: 2}, label: power_fault}
    - {start: 400, stop: 500, bias: {slip2: 0.02, carbon: 2}, label: feed_fault}
  inputs:
    slip1: &small {kind: uniform, amplitude: 0.05}
    power1: *small
    slip2: *small
    power2: *small
    slip3: *small
    power3: *small
    carbon: *small
