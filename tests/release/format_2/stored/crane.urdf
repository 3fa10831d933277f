<?xml version="1.0"?>
<!-- The hook fills the shell between the radii 1 and 2 around (0, 0, 1): a volume of 28 pi/3. -->
<robot name="crane">
  <link name="ground"/>
  <link name="foot"/>
  <link name="cradle"/>
  <link name="turret"/>
  <link name="boom"/>
  <link name="hook"/>
  <link name="lamp"/>
  <joint name="stand" type="fixed">
    <parent link="ground"/>
    <child link="foot"/>
    <origin xyz="0 0 1"/>
  </joint>
  <joint name="rock" type="revolute">
    <parent link="foot"/>
    <child link="cradle"/>
    <axis xyz="1 0 0"/>
    <limit lower="0" upper="1"/>
  </joint>
  <joint name="slew" type="continuous">
    <parent link="cradle"/>
    <child link="turret"/>
    <axis xyz="0 0 1"/>
  </joint>
  <joint name="luff" type="revolute">
    <parent link="turret"/>
    <child link="boom"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-2" upper="2"/>
  </joint>
  <joint name="extend" type="prismatic">
    <parent link="boom"/>
    <child link="hook"/>
    <axis xyz="1 0 0"/>
    <limit lower="1" upper="2"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="turret"/>
    <child link="lamp"/>
    <origin xyz="0.5 0 0"/>
  </joint>
</robot>
