# Example 1 of Hakem, Cocquempot and Pekpe (2016): three modes that the outputs tell apart. The input is ours.
# The method needs no models. They serve `simulate`, and stand in for recordings when `design` has no --data.
name: dpm_example1
dt: 0.01
inputs: [u1, u2]
outputs: [y1, y2, y3, y4]
modes:
  mode1:
    A: [[-0.7, 0, 0, 0], [0, 0.6, 0, 0], [0, 0, 0.3, 0], [0, 0, 0, 0.1]]
    B: [[1, 1], [1, 1], [1, 1], [1, 1]]
    C: [[0.1, 0, 0, 0], [0, 0.1, 0, 0], [0, 0, 0.1, 0], [0, 0, 0, 0.1]]
    D: [[0.1, 0.1], [0.1, 0.1], [0.1, 0.1], [0.1, 0.1]]
  mode2:
    A: [[-0.5, 0, 0, 0], [0, 0.2, 0, 0], [0, 0, 0.4, 0], [0, 0, 0, 0.3]]
    B: [[0.1, 0.1], [1.2, 1.2], [0.5, 0.5], [0.8, 0.8]]
    C: [[0.3, 0, 0, 0], [0, 0.3, 0, 0], [0, 0, 0.3, 0], [0, 0, 0, 0.3]]
    D: [[0.3, 0.3], [0.3, 0.3], [0.3, 0.3], [0.3, 0.3]]
  mode3:
    A: [[-0.4, 0, 0, 0], [0, 0.5, 0, 0], [0, 0, 0.2, 0], [0, 0, 0, 0.6]]
    B: [[0.3, 0.3], [0.1, 0.1], [0.7, 0.7], [0.9, 0.9]]
    C: [[0.5, 0, 0, 0], [0, 0.5, 0, 0], [0, 0, 0.5, 0], [0, 0, 0, 0.5]]
    D: [[0.5, 0.5], [0.5, 0.5], [0.5, 0.5], [0.5, 0.5]]
noise:
  Q: 0
  R: 0.15
uncertainty: none  # the paper's models are exact
detector:
  method: dpm
  lag: 15 # the paper's; without `lag`, `past_outputs` and `window` they are chosen from the data
  past_outputs: 0
  window: 68
  offset: false
  outliers: 0 # as in the paper, a single sample can count as a switch
simulation:
  duration: 40
  schedule:
    - {at: 15, mode: mode3}
    - {at: 25, mode: mode2}
  inputs:
    u1: &white {kind: gaussian, amplitude: 5}
    u2: *white
