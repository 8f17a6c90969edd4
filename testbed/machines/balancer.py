"""Upkie on its two wheels, with its legs fixed."""

import math

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.models import add, compiled, drop, from_package, mujoco
from testbed.machines.parts import G, slide, tone

RADIUS = 0.05
SUBSTEPS = 4


class Balancer(Machine):
    """Each wheel gets ``drive`` ∓ ``steer``, less a deadband. Speed and turn are the wheels' own.

    The loads are a level force on the body, forwards, and a torque about the upright.
    """

    dt, delay = 0.01, 2
    inputs, outputs = ("drive", "steer"), ("speed", "turn", "pitch", "pitch_rate")
    tracked = ("speed", "turn")
    high, max_error, max_effort = (1.7, 0.5), (0.2, 0.5, 0.1, np.inf), (0.5, 0.2)
    noise, bias = (0.005, 0.02, 0.002, 0.01), (0, 0, 0, 0.005)
    gust, push = (0.3, 0.01), (8.0, 0.3)
    span, hold_time, fall = (1.0, 0.5), 6.0, (4.0, 15.0, 0.8, np.inf)

    def build(self):
        self.upper_scale, self.leg_scale, self.vibration = map(self.near, (1.0, 1.0, 37.0))
        self.friction, self.deadband = self.near(0.05), self.near(0.02)
        model, data = self._standing(loaded=False)
        self.mass, self.track = model.body_mass.sum(), np.ptp(data.geom_xpos[1:, 1])
        self.home = (0, 0, 2 * math.atan2(data.qpos[5], data.qpos[3]), 0)
        self.height = data.subtree_com[0, 2] - RADIUS
        inertia = np.zeros((2, model.nv))
        for row, direction in zip(inertia, np.eye(model.nv)[4:], strict=False):
            mujoco.mj_mulM(model, data, row, direction)
        lever = np.linalg.norm(data.subtree_com[0] - data.qpos[:3])
        self.pitch_inertia, self.turn_inertia = inertia[0, 4] - self.mass * lever**2, inertia[1, 5]

    def _description(self, loaded):
        root = from_package("upkie_description", "urdf/upkie.urdf")
        drop(root, "visual", "collision", "contact", "material")
        for joint in root.findall("joint"):
            joint.set("type", "continuous" if joint.get("name").endswith("_wheel") else "fixed")
        for link in root.findall("link"):
            name = link.get("name")
            scale = self.leg_scale if name.startswith(("left", "right")) else self.upper_scale
            for element in (*link.iter("mass"), *link.iter("inertia")):
                element.attrib = {key: str(scale * float(v)) for key, v in element.items()}
            if name.endswith("tire"):
                add(
                    link, f'<collision><geometry><sphere radius="{RADIUS}"/></geometry></collision>'
                )
            if name == "handle" and loaded:
                link.find("inertial/mass").set("value", "1.0")
        floor = '<origin xyz="0 0 -1"/><geometry><box size="2000 2000 2"/></geometry>'
        add(root, f'<link name="world"><collision>{floor}</collision></link>')
        ends = '<parent link="world"/><child link="base"/>'
        add(root, f'<joint name="free" type="floating">{ends}</joint>')
        add(root, '<mujoco><compiler balanceinertia="true" fusestatic="true"/></mujoco>')
        return root

    def _standing(self, loaded):
        """Return the model, and its data with the centre of mass above the axle."""
        model = compiled(self._description(loaded), self.dt / SUBSTEPS)
        model.dof_frictionloss[6:], model.dof_damping[6:] = self.friction, 5e-4
        model.opt.cone, model.opt.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 10.0
        data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        ahead, _, above = data.subtree_com[0] - data.geom_xpos[1]
        pitch = np.broadcast_to(self.lean, 4)[2] - math.atan2(ahead, above)
        data.qpos[3:7] = math.cos(pitch / 2), 0, math.sin(pitch / 2), 0
        mujoco.mj_forward(model, data)
        data.qpos[2] += RADIUS - data.geom_xpos[1, 2]
        mujoco.mj_forward(model, data)
        return model, data

    def sensor_errors(self, rng, ticks):
        errors = super().sensor_errors(rng, ticks)
        errors[:, 3] += 0.03 * tone(rng, self.vibration * self.dt, ticks)
        return errors

    def plant(self, loaded):
        model, data = self._standing(loaded)
        band, forces, attitude, speeds = self.deadband[0], data.qfrc_applied, data.qpos, data.qvel
        left_sign, right_sign = np.sign(data.xaxis[1:, 1]).tolist()

        def step(u, loads):
            w, x, y, z = attitude[3:7].tolist()
            heading = 2 * math.atan2(z, w)
            forces[:2] = loads[0] * math.cos(heading), loads[0] * math.sin(heading)
            left, right = slide(u[0] - u[1], band), slide(u[0] + u[1], band)
            forces[5:] = loads[1], left_sign * left, right_sign * right
            mujoco.mj_step(model, data, SUBSTEPS)
            w, x, y, z = attitude[3:7].tolist()
            rate, _, left, right = speeds[4:].tolist()
            left, right = RADIUS * left_sign * left, RADIUS * right_sign * right
            pitch = math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0))
            return (left + right) / 2, (right - left) / self.track, pitch, rate

        return step

    def baseline(self):
        """A PI on the body's speed asks a PD on the pitch for a lean; a PI holds the turn."""
        # The pitch's acceleration for each N·m of drive, and for each radian of lean.
        on_pitch = 2 * (1 + self.height / RADIUS) / self.pitch_inertia
        toppling = self.mass * G * self.height / self.pitch_inertia
        kp, kd, upright = 200.0 / on_pitch, 25.0 / on_pitch, toppling / on_pitch
        on_turn = self.track / RADIUS / self.turn_inertia
        travel = heading = 0.0

        def law(y, reference, speed):
            nonlocal travel, heading
            slow, turn, lean, rate = (reference - y).tolist()
            slow += (RADIUS + self.height) * rate
            travel, heading = travel + self.dt * slow, heading + self.dt * turn
            wanted = min(max((3 * slow + 2 * travel + speed[0]) / G, -0.4), 0.4)
            return np.array(
                [
                    -kp * (lean + wanted) - upright * lean - kd * rate,
                    (12 * turn + 36 * heading) / on_turn,
                ]
            )

        return law
