format_version: 1
name: arm
dt: 0.01
identified:
  recordings: [run100]
  held_out:
    minutes: 0.4995
    stays: 3
    balanced_accuracy: 1.0
    recognised: {empty: 1.0}
    false_switches: 0
    switches: 0
    missed_switches: 0
    unknown_share: 0.0
    method: payload
    whole_recordings: false
arm:
  urdf: '<robot name="arm">

    <link name="world"></link>

    <link name="base"></link>

    <joint name="mount" type="fixed"><parent link="world"/><child link="base"/><origin xyz="0 0 0" rpy="0 0 0"/><axis xyz="0
    1 0"/></joint>

    <joint name="turret" type="continuous"><parent link="base"/><child link="column"/><origin xyz="0 0 0" rpy="0 0 0"/><axis
    xyz="0 0 1"/></joint>

    <link name="column"><inertial><origin xyz="0 0 0" rpy="0 0 0"/><mass value="3.0"/><inertia ixx="0.03" iyy="0.036000000000000004"
    izz="0.045" ixy="0.003" ixz="0" iyz="0"/></inertial></link>

    <joint name="shoulder" type="revolute"><parent link="column"/><child link="upper"/><origin xyz="0 0 0.2" rpy="0 0 0"/><axis
    xyz="0 1 0"/><limit lower="-2" upper="2" effort="80" velocity="3"/></joint>

    <link name="upper"><inertial><origin xyz="0 0.02 0.2" rpy="0 0 0"/><mass value="3.0"/><inertia ixx="0.03" iyy="0.036000000000000004"
    izz="0.045" ixy="0.003" ixz="0" iyz="0"/></inertial></link>

    <joint name="elbow" type="revolute"><parent link="upper"/><child link="fore"/><origin xyz="0 0 0.45" rpy="0 0 0"/><axis
    xyz="0 1 0"/><limit lower="-2" upper="2" effort="50" velocity="3"/></joint>

    <link name="fore"><inertial><origin xyz="0 0 0.2" rpy="0 0 0"/><mass value="2.0"/><inertia ixx="0.02" iyy="0.024" izz="0.03"
    ixy="0.002" ixz="0" iyz="0"/></inertial></link>

    <joint name="wrist" type="revolute"><parent link="fore"/><child link="hand"/><origin xyz="0 0 0.4" rpy="0 -1.5707963267948966
    0"/><axis xyz="0 1 0"/><limit lower="-2" upper="2" effort="15" velocity="3"/></joint>

    <link name="hand"><inertial><origin xyz="0.06 0 0" rpy="0 0 0"/><mass value="1.0"/><inertia ixx="0.01" iyy="0.012" izz="0.015"
    ixy="0.001" ixz="0" iyz="0"/></inertial></link>

    </robot>'
  tip: hand
  payload_at: [0.1, 0.0, 0.0]
  calibration:
    checksum: m5db1657cd883
    joints:
      turret:
        scale: 1.0019
        scale_std: 0.0265845
        rotor_inertia: 0.394178
        viscous: 1.98614
        coulomb: 1.00296
        load_friction: 0.00101145
        offset: 0.101056
        noise: 0.0430228
        model_error: 0.0171582
        inertial: [0.00507794, 0.0, 0.0, 0.0, 5.07794e-05, 5.07794e-06, 0.0, 6.09352e-05, 0.0, 0.000370774]
      shoulder:
        scale: 1.00032
        scale_std: 0.0248848
        rotor_inertia: 0.392294
        viscous: 2.47764
        coulomb: 1.21499
        load_friction: 0.000118313
        offset: 0.0892916
        noise: 0.0577378
        model_error: 0.0608376
        inertial: [0.0572786, -0.00239897, -0.0193056, 0.00114557, -0.000332361, 0.00302431, -0.00199884, 0.00517941, 0.00180348,
          0.00315429]
      elbow:
        scale: 1.00118
        scale_std: 0.0248939
        rotor_inertia: 0.202244
        viscous: 1.50868
        coulomb: 0.790525
        load_friction: -1.69962e-05
        offset: 0.106921
        noise: 0.0308146
        model_error: 0.0206869
        inertial: [-0.0506613, -0.00057031, 0.0160269, 0.00191944, -0.000612966, 0.0014632, -0.000351378, -0.00217933, -0.000683048,
          -0.00318228]
      wrist:
        scale: 0.997947
        scale_std: 0.0268209
        rotor_inertia: 0.050695
        viscous: 0.301334
        coulomb: 0.149092
        load_friction: 0.00101679
        offset: 0.100663
        noise: 0.00590555
        model_error: 0.00367949
        inertial: [0.0394612, 0.00618909, -2.40905e-05, 6.8798e-05, -0.000290856, -0.000737584, 5.2029e-05, 0.00092892, 0.000323013,
          0.00141765]
modes:
  empty: {mass: 0.0}
  light: {mass: 1.0}
  heavy: {mass: 3.0}
