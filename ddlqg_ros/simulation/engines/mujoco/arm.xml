<!-- A geared six-joint arm with a spherical wrist, which holds a tool of 1 kg. At zero the upper
     arm leans forward, the forearm is level, and the tool points forward and down. -->
<mujoco model="arm">
  <compiler angle="radian"/>

  <!-- `armature` is the rotor's inertia times the gear ratio squared. Dry friction is 4% of the
       torque limit, and viscous friction 8% of it for each rad/s. -->
  <default>
    <geom type="capsule" contype="0" conaffinity="0" rgba="0.8 0.8 0.85 1"/>
    <default class="large">
      <joint armature="0.9" frictionloss="3.2" damping="6.4" actuatorfrcrange="-80 80"/>
    </default>
    <default class="medium">
      <joint armature="0.4" frictionloss="1.6" damping="3.2" actuatorfrcrange="-40 40"/>
    </default>
    <default class="small">
      <joint armature="0.08" frictionloss="0.48" damping="0.96" actuatorfrcrange="-12 12"/>
    </default>
  </default>

  <worldbody>
    <geom type="cylinder" fromto="0 0 0 0 0 0.1" size="0.08"/>
    <body name="turret" pos="0 0 0.1">
      <joint name="waist" class="large" axis="0 0 1" range="-3 3"/>
      <geom fromto="0 0 0.02 0 0 0.12" size="0.065" mass="3.5"/>
      <body name="upper_arm" pos="0 0 0.12">
        <joint name="shoulder" class="large" axis="0 1 0" range="-2 1.7"/>
        <geom fromto="0 0 0 0.12 0 0.33" size="0.05" mass="3.8"/>
        <body name="elbow_housing" pos="0.12 0 0.33">
          <joint name="elbow" class="medium" axis="0 1 0" range="-2.6 1.5"/>
          <geom fromto="0 0 0 0.1 0 0" size="0.045" mass="1.6"/>
          <body name="forearm" pos="0.1 0 0">
            <joint name="forearm" class="small" axis="1 0 0" range="-3 3"/>
            <geom fromto="0 0 0 0.22 0 0" size="0.038" mass="1.2"/>
            <body name="hand" pos="0.22 0 0" euler="0 0.7 0">
              <joint name="wrist" class="small" axis="0 1 0" range="-2.6 1.4"/>
              <geom fromto="0 0 0 0.07 0 0" size="0.035" mass="0.6"/>
              <body name="tool" pos="0.07 0 0">
                <joint name="flange" class="small" axis="1 0 0" range="-3 3"/>
                <geom type="box" pos="0.06 0 0" size="0.04 0.05 0.025" mass="1"/>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
</mujoco>
