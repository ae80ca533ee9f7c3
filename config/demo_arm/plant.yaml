# The arm of `mode-detector demo --arm`.
name: demo_arm
dt: 0.01
arm:
  urdf: arm.urdf
  tip: hand
  payload_at: [0.14, 0, 0]        # between the fingers
modes:
  empty: {mass: 0}
  light: {mass: 1}
  heavy: {mass: 3}
sampling:
  timeout: 5.0                    # on a busy machine the simulation waits for the other processes
supervisor:
  services:
    # A driver has a service of its own for this, such as set_payload. The demo makes do with a type that ROS ships.
    /arm_controller/set_parameters_atomically:
      modes:
        empty: {parameters: [{name: payload_mass, value: {type: 3, double_value: 0}}]}
        light: {parameters: [{name: payload_mass, value: {type: 3, double_value: 1}}]}
        heavy: {parameters: [{name: payload_mass, value: {type: 3, double_value: 3}}]}
