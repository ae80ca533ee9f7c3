# Example 2 of Hakem, Cocquempot and Pekpe (2016): modes 2 and 3 are one system in two sets of coordinates,
# so they cannot be told apart, though the switch between them shows. The input is ours.
# The method needs no models. They serve `simulate`, and stand in for recordings when `design` has no --data.
name: dpm_example2
dt: 0.01
inputs: [u1, u2]
outputs: [y1, y2, y3, y4]
modes:
  mode1:
    A:
      - [1.0792, 1.9072, 0.9395, 0.5389]
      - [-0.1542, -0.3322, -0.2895, -0.2139]
      - [-0.3538, -0.7776, -0.328, -0.2391]
      - [-0.609, -1.4554, -0.8149, -0.119]
    B: [[-0.1152, -0.1152], [0.1152, 0.1152], [0.0419, 0.0419], [0.1859, 0.1859]]
    C: [[0.1, 0.3, 0.2, 0.1], [0.5, 0.7, 0.2, 0.1], [0.3, 0, -0.2, 0.5], [-0.2, 0.4, -0.9, 0.1]]
    D: [[0.7, 0.7], [1.5, 1.5], [0.6, 0.6], [-0.6, -0.6]]
  mode2:
    A:
      - [0.5669, 0.9342, 0.673, 0.3711]
      - [-0.1919, -0.2092, -0.323, -0.1961]
      - [-0.163, -0.5192, -0.0584, -0.1918]
      - [-0.1653, -0.7682, -0.5872, 0.1007]
    B: [[0.1054, 0.1054], [0.0321, 0.0321], [-0.0577, -0.0577], [-0.0363, -0.0363]]
    C: [[0.3, 0.9, 0.6, 0.3], [1.5, 2.1, 0.6, 0.3], [0.9, 0, -0.6, 1.5], [-0.6, 1.2, -2.7, 0.3]]
    D: [[0.7, 0.7], [1.5, 1.5], [0.6, 0.6], [-0.6, -0.6]]
  mode3:
    A:
      - [-3.1682, -5.0342, 1.2697, -2.7353]
      - [1.0859, 1.8972, -0.4467, 0.8729]
      - [2.0977, 2.9268, -0.3946, 1.6441]
      - [2.2298, 3.2131, -0.8241, 2.0657]
    B: [[-0.0418, -0.0418], [0.0234, 0.0234], [0.0264, 0.0264], [0.0241, 0.0241]]
    C: [[6, 8.4, -1.5, 4.5], [13.2, 20.4, 3.3, 6.9], [-3.9, 8.7, -10.5, -0.6], [-3.3, 7.8, 3.9, -12.6]]
    D: [[0.7, 0.7], [1.5, 1.5], [0.6, 0.6], [-0.6, -0.6]]
noise:
  Q: 0
  R: 0.15
uncertainty: none  # the paper's models are exact
detector:
  method: dpm
  lag: 20 # the paper's; without `lag`, `past_outputs` and `window` they are chosen from the data
  past_outputs: 0
  window: 88
  offset: false
  outliers: 0 # as in the paper, a single sample can count as a switch
simulation:
  duration: 40
  schedule:
    - {at: 15, mode: mode3}
    - {at: 25, mode: mode2}
  inputs:
    u1: &white {kind: gaussian, amplitude: 20}
    u2: *white
