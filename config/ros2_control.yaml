# An arm joint under ros2_control's pid_controller, which turns a speed error into an effort.
name: shoulder
dt: 0.01                          # one over the controller manager's update_rate
inputs:
  torque:
    source: /joint_states.effort[shoulder]
    delay: -0.01                  # minus one cycle: this effort acted before its stamp
outputs:
  speed: /joint_states.velocity[shoulder]
modes:                            # or leave the matrices to `mode-detector identify`
  empty:  {A: [[0.98]], B: [[0.05]], C: [[1]], Q: 1e-5, R: 1e-4}
  loaded: {extends: empty, A: [[0.99]], B: [[0.02]]}
  jammed: {extends: empty, A: [[0.5]], B: [[0.001]]}
supervisor:
  confirm_for: 0.1
  min_dwell: 0.5
  latched: [jammed]
  ramp: 0.2
  parameters:
    /arm_pid:
      empty:  {gains.shoulder: {p: 4.0, i: 8.0, i_clamp_min: -5.0, i_clamp_max: 5.0}}
      loaded: {gains.shoulder: {p: 10.0, i: 20.0, i_clamp_min: -5.0, i_clamp_max: 5.0}}
      jammed: {gains.shoulder: {p: 0.0, i: 0.0, i_clamp_min: 0.0, i_clamp_max: 0.0}}   # no effort at all
