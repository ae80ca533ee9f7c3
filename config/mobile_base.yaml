# A mobile base that follows its commands more slowly with a load on it.
name: base
dt: 0.02                          # the period of /odom
inputs:                           # a Twist has no stamp, and is held until the next one
  forward: {source: /cmd_vel.linear.x, timeout: never, delay: 0.08}   # /odom's twist is a mean over ten cycles
  turn: {source: /cmd_vel.angular.z, timeout: never, delay: 0.08}
outputs:
  speed: /odom.twist.twist.linear.x
  yaw_rate: /odom.twist.twist.angular.z
modes:                            # first-order lags: 0.1 s when empty; 0.4 s and 0.25 s when loaded
  empty:
    continuous: true
    A: [[-10, 0], [0, -10]]
    B: [[10, 0], [0, 10]]
    C: [[1, 0], [0, 1]]
    Q: 1e-5
    R: 1e-4
  loaded:
    extends: empty
    A: [[-2.5, 0], [0, -4]]
    B: [[2.5, 0], [0, 4]]
supervisor:
  confirm_for: 0.2
  min_dwell: 2.0
  fallback: {unknown: loaded, detector_lost: loaded, after: 1.0}
  parameters:
    /velocity_smoother:           # x, y and yaw
      empty:  {max_accel: [2.5, 0, 3.2], max_decel: [-2.5, 0, -3.2]}
      loaded: {max_accel: [0.8, 0, 1.5], max_decel: [-1.0, 0, -1.5]}
