# Stands in for a real wheel in the guide "From the desk to the robot". Beside that guide's model, its gains and time
# constants are off by up to a tenth, its sensor is noisier, and its motor acts six samples late.
name: real_wheel
dt: 0.01
inputs:
  torque:
    source: /wheel_command.effort[axle]
    delay: 0.06
outputs:
  speed: /joint_states.velocity[axle]
modes:
  empty: {continuous: true, A: -2.2, B: 20.6, C: 1}
  loaded: {continuous: true, A: -0.45, B: 4.8, C: 1}
noise: {Q: 1e-5, R: 2e-4}
simulation:
  duration: 20
  inputs: {torque: {amplitude: 0.5, period: 0.2}}
