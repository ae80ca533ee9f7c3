<?xml version="1.0"?>
<!-- The demo's arm: a turret, two links of 0.4 m, and a wrist with a gripper. At zero it points straight ahead. -->
<robot name="demo_arm">
  <link name="base"/>

  <joint name="turret" type="revolute">
    <parent link="base"/> <child link="column"/>
    <origin xyz="0 0 0.3"/> <axis xyz="0 0 1"/>
    <limit lower="-2.5" upper="2.5" effort="60" velocity="3"/>
  </joint>
  <link name="column">
    <inertial>
      <origin xyz="0 0 -0.05"/> <mass value="3"/>
      <inertia ixx="0.02" iyy="0.02" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="shoulder" type="revolute">
    <parent link="column"/> <child link="upper_arm"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.8" upper="0.3" effort="90" velocity="3"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.18 0.02 0"/> <mass value="2.5"/>
      <inertia ixx="0.004" iyy="0.04" izz="0.04" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/> <child link="forearm"/>
    <origin xyz="0.4 0 0"/> <axis xyz="0 1 0"/>
    <limit lower="-0.2" upper="2.4" effort="50" velocity="3"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.17 -0.01 0"/> <mass value="1.6"/>
      <inertia ixx="0.002" iyy="0.025" izz="0.025" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="wrist" type="revolute">
    <parent link="forearm"/> <child link="hand"/>
    <origin xyz="0.4 0 0"/> <axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" effort="15" velocity="3"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0.05 0 0"/> <mass value="0.7"/>
      <inertia ixx="0.001" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
</robot>
