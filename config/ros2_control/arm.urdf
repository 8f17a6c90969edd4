<?xml version="1.0"?>
<!-- The simulator's example arm, which it also publishes on robot_description. It has no shapes. -->
<robot name="arm">
  <link name="base"/>

  <joint name="waist" type="revolute">
    <parent link="base"/>
    <child link="turret"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="80" velocity="3"/>
    <dynamics friction="3.2" damping="6.4"/>
  </joint>
  <link name="turret">
    <inertial>
      <origin xyz="0 0 0.07"/>
      <mass value="3.5"/>
      <inertia ixx="0.014313" iyy="0.014313" izz="0.006707" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.12"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2" upper="1.7" effort="80" velocity="3"/>
    <dynamics friction="3.2" damping="6.4"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.06 0 0.165"/>
      <mass value="3.8"/>
      <inertia ixx="0.051851" iyy="0.0581" izz="0.010847" ixy="0" ixz="-0.017183" iyz="0"/>
    </inertial>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="elbow_housing"/>
    <origin xyz="0.12 0 0.33"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="1.5" effort="40" velocity="3"/>
    <dynamics friction="1.6" damping="3.2"/>
  </joint>
  <link name="elbow_housing">
    <inertial>
      <origin xyz="0.05 0 0"/>
      <mass value="1.6"/>
      <inertia ixx="0.001498" iyy="0.004338" izz="0.004338" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="forearm" type="revolute">
    <parent link="elbow_housing"/>
    <child link="forearm_link"/>
    <origin xyz="0.1 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-3" upper="3" effort="12" velocity="3"/>
    <dynamics friction="0.48" damping="0.96"/>
  </joint>
  <link name="forearm_link">
    <inertial>
      <origin xyz="0.11 0 0"/>
      <mass value="1.2"/>
      <inertia ixx="0.000834" iyy="0.007838" izz="0.007838" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="wrist" type="revolute">
    <parent link="forearm_link"/>
    <child link="hand"/>
    <origin xyz="0.22 0 0" rpy="0 0.7 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="1.4" effort="12" velocity="3"/>
    <dynamics friction="0.48" damping="0.96"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0.035 0 0"/>
      <mass value="0.6"/>
      <inertia ixx="0.000338" iyy="0.000889" izz="0.000889" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="flange" type="revolute">
    <parent link="hand"/>
    <child link="tool"/>
    <origin xyz="0.07 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-3" upper="3" effort="12" velocity="3"/>
    <dynamics friction="0.48" damping="0.96"/>
  </joint>
  <link name="tool">
    <inertial>
      <origin xyz="0.06 0 0"/>
      <mass value="1"/>
      <inertia ixx="0.001042" iyy="0.000742" izz="0.001367" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
</robot>
