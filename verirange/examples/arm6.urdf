<?xml version="1.0"?>
<!--
  A six-axis arm for a bench, with a reach of 0.9 m from its first axis. It is no maker's product.
  With every joint at 0 it stands upright. Its last three axes meet at the origin of the link
  "wrist", and the z axis of "flange" points out of the arm. Lengths are in metres.
-->
<robot name="arm6">
  <link name="base">
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.11" length="0.2"/></geometry>
    </visual>
  </link>
  <link name="turret">
    <visual>
      <origin xyz="0.025 0 0.075"/>
      <geometry><box size="0.2 0.16 0.15"/></geometry>
    </visual>
  </link>
  <link name="upper_arm">
    <visual>
      <origin xyz="0 0 0.2"/>
      <geometry><cylinder radius="0.055" length="0.4"/></geometry>
    </visual>
  </link>
  <link name="elbow_block">
    <visual>
      <origin xyz="-0.02 0 0.04"/>
      <geometry><box size="0.13 0.11 0.12"/></geometry>
    </visual>
  </link>
  <link name="forearm">
    <visual>
      <origin xyz="0 0 0.13"/>
      <geometry><cylinder radius="0.04" length="0.26"/></geometry>
    </visual>
  </link>
  <link name="wrist">
    <visual>
      <geometry><sphere radius="0.05"/></geometry>
    </visual>
  </link>
  <link name="hand">
    <visual>
      <origin xyz="0 0 0.015"/>
      <geometry><cylinder radius="0.03" length="0.03"/></geometry>
    </visual>
  </link>
  <link name="flange"/>

  <joint name="waist" type="revolute">
    <parent link="base"/>
    <child link="turret"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.7925" upper="2.7925" effort="120" velocity="3.1"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0.05 0 0.15"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.7854" upper="1.9199" effort="120" velocity="3.1"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="elbow_block"/>
    <origin xyz="0 0 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.3491" upper="2.618" effort="60" velocity="3.9"/>
  </joint>
  <joint name="forearm_roll" type="revolute">
    <parent link="elbow_block"/>
    <child link="forearm"/>
    <origin xyz="-0.035 0 0.1"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0543" upper="3.0543" effort="20" velocity="5.2"/>
  </joint>
  <joint name="wrist_pitch" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0 0 0.26"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.0944" upper="2.0944" effort="20" velocity="5.2"/>
  </joint>
  <joint name="hand_roll" type="continuous">
    <parent link="wrist"/>
    <child link="hand"/>
    <origin xyz="0 0 0.06"/>
    <axis xyz="0 0 1"/>
    <limit effort="10" velocity="7.3"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="hand"/>
    <child link="flange"/>
    <origin xyz="0 0 0.03"/>
  </joint>
</robot>
