# Four rooms heated by two water-fed cores: Dong, Kolarijani and Mohajerin Esfahani, section 5.2.
# The state is the temperatures of the two cores and the four rooms. The conductances and capacities are those of the
# radiant system in the MI4Hybrid toolbox. A faulty valve halves the conductance between its water and its core.
name: radiant_building
dt: 300
inputs: [water1, water2, ambient]
outputs: [room1, room2, room3, room4]
noise:
  R: 1e-4
  Q: # an error of 0.1 degrees in the ambient temperature
    - [2.5781247e-6, 2.5154039e-6, 7.5188196e-6, 7.4205508e-6, 7.3457794e-6, 7.4772007e-6]
    - [2.5154039e-6, 2.4542090e-6, 7.3359013e-6, 7.2400233e-6, 7.1670709e-6, 7.2952949e-6]
    - [7.5188196e-6, 7.3359013e-6, 2.1927818e-5, 2.1641228e-5, 2.1423165e-5, 2.1806441e-5]
    - [7.4205508e-6, 7.2400233e-6, 2.1641228e-5, 2.1358383e-5, 2.1143170e-5, 2.1521437e-5]
    - [7.3457794e-6, 7.1670709e-6, 2.1423165e-5, 2.1143170e-5, 2.0930126e-5, 2.1304581e-5]
    - [7.4772007e-6, 7.2952949e-6, 2.1806441e-5, 2.1521437e-5, 2.1304581e-5, 2.1685736e-5]
modes:
  healthy:
    continuous: true
    A:
      - [-1.200000e-2, 0, 2.666667e-3, 0, 2.666667e-3, 0]
      - [0, -7.417582e-3, 0, 1.923077e-3, 0, 1.923077e-3]
      - [4.210526e-3, 0, -1.104010e-2, 3.289474e-3, 3.289474e-3, 0]
      - [0, 3.663004e-3, 2.976190e-3, -9.842142e-3, 0, 2.976190e-3]
      - [4.000000e-3, 0, 3.125000e-3, 0, -1.047727e-2, 3.125000e-3]
      - [0, 4.273504e-3, 0, 3.472222e-3, 3.472222e-3, -1.147047e-2]
    B:
      - [6.666667e-3, 0, 0]
      - [0, 3.571429e-3, 0]
      - [0, 0, 2.506266e-4]
      - [0, 0, 2.267574e-4]
      - [0, 0, 2.272727e-4]
      - [0, 0, 2.525253e-4]
    C: [[0, 0, 1, 0, 0, 0], [0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]
  valve2_and_sensor:
    extends: healthy
    A:
      - [-1.200000e-2, 0, 2.666667e-3, 0, 2.666667e-3, 0]
      - [0, -5.631868e-3, 0, 1.923077e-3, 0, 1.923077e-3]
      - [4.210526e-3, 0, -1.104010e-2, 3.289474e-3, 3.289474e-3, 0]
      - [0, 3.663004e-3, 2.976190e-3, -9.842142e-3, 0, 2.976190e-3]
      - [4.000000e-3, 0, 3.125000e-3, 0, -1.047727e-2, 3.125000e-3]
      - [0, 4.273504e-3, 0, 3.472222e-3, 3.472222e-3, -1.147047e-2]
    B:
      - [6.666667e-3, 0, 0]
      - [0, 1.785714e-3, 0]
      - [0, 0, 2.506266e-4]
      - [0, 0, 2.267574e-4]
      - [0, 0, 2.272727e-4]
      - [0, 0, 2.525253e-4]
    C: [[0, 0, 0.9, 0, 0, 0], [0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]
  valve1:
    extends: healthy
    A:
      - [-8.666667e-3, 0, 2.666667e-3, 0, 2.666667e-3, 0]
      - [0, -7.417582e-3, 0, 1.923077e-3, 0, 1.923077e-3]
      - [4.210526e-3, 0, -1.104010e-2, 3.289474e-3, 3.289474e-3, 0]
      - [0, 3.663004e-3, 2.976190e-3, -9.842142e-3, 0, 2.976190e-3]
      - [4.000000e-3, 0, 3.125000e-3, 0, -1.047727e-2, 3.125000e-3]
      - [0, 4.273504e-3, 0, 3.472222e-3, 3.472222e-3, -1.147047e-2]
    B:
      - [3.333333e-3, 0, 0]
      - [0, 3.571429e-3, 0]
      - [0, 0, 2.506266e-4]
      - [0, 0, 2.267574e-4]
      - [0, 0, 2.272727e-4]
      - [0, 0, 2.525253e-4]
uncertainty: none  # the paper's models are exact
detector:
  method: filter_bank
  poles: [0.1, 0.2, 0.3, 0.4]
  false_alarm: 0.05 # the paper's; remove it for a bank without false alarms
supervisor:
  confirm_for: 0 # the bank has already confirmed a mode on two samples
simulation:
  duration: 120000
  initial_state: [17.6428, 17.5647, 17.1926, 17.1568, 17.2, 17.1643]
  inputs: {water1: 18, water2: 18, ambient: 10}
  schedule:
    - {at: 0, mode: healthy}
    - {at: 30000, mode: valve1}
    - {at: 60000, mode: healthy}
    - {at: 90000, mode: valve2_and_sensor}
