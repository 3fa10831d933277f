<?xml version="1.0" encoding="UTF-8"?>
<robot name="small arm">
  <link name="base"/>
  <link name="upper"/>
  <link name="fore"/>
  <link name="tool"/>
  <joint name="плечо-1" type="revolute">
    <parent link="base"/>
    <child link="upper"/>
    <origin xyz="0 0 0.25" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.5" upper="2.25" effort="10" velocity="1"/>
  </joint>
  <joint name="кисть-1" type="revolute">
    <parent link="upper"/>
    <child link="fore"/>
    <origin xyz="0.4 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.5" upper="2.5" effort="10" velocity="1"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="fore"/>
    <child link="tool"/>
    <origin xyz="0.3 0 0"/>
  </joint>
</robot>
