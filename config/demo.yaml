# The demo's robot joint. It picks up a payload, and later its motor loses strength.
# The state is the speed w (rad/s), the motor's current m (as N m) and the filtered speed f that is measured:
#   inertia w' = strength m - 0.05 w        0.01 m' = u - m        0.01 f' = w - f
name: demo_joint
dt: 0.01
inputs:
  torque: applied_effort.effort[shoulder]
outputs:
  speed: joint_states.velocity[shoulder]
sampling:
  timeout: 5.0                    # long, because on a busy computer the simulation waits for the other processes
modes:
  empty:                          # inertia 0.02, strength 1
    continuous: true
    A: [[-2.5, 50, 0], [0, -100, 0], [100, 0, -100]]
    B: [[0], [100], [0]]
    C: [[0, 0, 1]]
    Q: [1e-4, 1e-4, 0]
    R: 2.5e-5
  loaded:                         # inertia 0.16, strength 1
    extends: empty
    A: [[-0.3125, 6.25, 0], [0, -100, 0], [100, 0, -100]]
  weak:                           # inertia 0.16, strength 0.35
    extends: empty
    A: [[-0.3125, 2.1875, 0], [0, -100, 0], [100, 0, -100]]
uncertainty: none                 # the simulated joint is exactly these models; leave this out for a real one
detector:
  method: imm
control:
  law: pid
  design: {terms: pi, response_time: 0.02, peak: 1.5}
  recovery: 1.0
  parameters: {node: arm_pid, p: gains.shoulder.p, i: gains.shoulder.i}
supervisor:
  confirm_for: 0.05
  min_dwell: 1.0
  transitions: {empty: [loaded], loaded: [empty, weak], weak: [loaded]}
simulation:
  duration: 12
  schedule:
    - {at: 0, mode: empty}
    - {at: 4, mode: loaded}
    - {at: 8, mode: weak}
  reference:
    speed: {kind: sine, amplitude: 1.0, period: 2.0}
