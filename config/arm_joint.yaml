# A robot joint that picks up a payload. The state is (speed, angle).
name: arm_joint
dt: 0.01              # the sample time in seconds
inputs:
  torque: /effort_command.data[0]
outputs:
  speed: /joint_states.velocity[shoulder]
  angle: {source: "/joint_states.position[shoulder]", wrap: true}
modes:
  empty:              # next x = A x + B u, y = C x; Q and R are the variances of the process and sensor noise
    A: [[0.98, 0], [0.01, 1]]
    B: [[0.05], [0]]
    C: [[1, 0], [0, 1]]
    Q: [1e-5, 1e-8]
    R: [1e-4, 1e-6]
  loaded:
    extends: empty    # takes C, Q and R from that mode
    A: [[0.99, 0], [0.01, 1]]
    B: [[0.02], [0]]
detector:
  method: imm
supervisor:
  initial_mode: empty
  confirm_for: 0.1    # seconds for which a new mode must be detected before it is confirmed
  min_dwell: 0.5      # the least seconds between two changes
  parameters:         # what is set on the node /arm_pid in each mode
    /arm_pid:
      empty: {gains.shoulder.p: 4.0, gains.shoulder.i: 8.0}
      loaded: {gains.shoulder.p: 10.0, gains.shoulder.i: 20.0}
