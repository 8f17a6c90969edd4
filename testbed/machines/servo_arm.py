"""The UR5e behind its own servos, holding a mass on a rod that rings."""

import numpy as np

from testbed.machines.arm import (
    ENCODER,
    HOME,
    JOINTS,
    NAMES,
    RATED,
    SUBSTEPS,
    Ur5e,
    joint_inertias,
    posed,
)
from testbed.machines.models import mujoco

ROD = 0.4
# The share of the joints' friction that the drives leave. They cancel gravity altogether.
FRICTION_LEFT = 0.2


class ServoArm(Ur5e):
    """The variant ``servo`` is ``position`` or ``velocity``; else even seeds take positions.

    The wrist's sensor reads the rod's two bending torques. The loads are torques on the rod.
    """

    dt, delay, bit = 0.01, 1, 2
    inputs = tuple(f"{joint}_command" for joint in JOINTS)
    outputs, tracked = (*JOINTS, "wrist_x", "wrist_z"), JOINTS
    home, max_error = (*HOME, 0, 0), (*[0.005] * 6, 0.3, 0.3)
    noise, resolution = (*[1e-5] * 6, 0.005, 0.005), (*[ENCODER] * 6, 0, 0)
    gust, push, push_time = (0.02, 0.02), (1.5, -1.0), 0.1
    span, fall = 0.3, (*[0.6] * 6, 30, 30)

    def build(self, servo=None):
        self.draw_mechanism()
        self.servo = servo or ("position", "velocity")[self.seed % 2]
        self.mass, ringing, w = self.near(1.0), self.near(2 * np.pi * 3), self.near(50.0)
        self.period = 2 * np.pi / ringing
        self.spring = self.mass * ROD**2 * ringing**2
        self.damper = 2 * self.near(0.01) * self.spring / ringing
        inertias = joint_inertias(self.model(self._rod(self.mass)))
        self.kp, self.kv = inertias * w**2, 1.6 * inertias * w
        if self.servo == "position":
            self.rest_input, self.high, self.max_effort, self.unit = HOME, 2 * np.pi, 0.02, 0.001
            self.friction = FRICTION_LEFT * self.dry / self.kp
        else:
            self.high, self.max_effort, self.unit = np.pi, 0.3, 0.02

    @property
    def goal(self):
        follows = dict(zip(self.inputs, JOINTS, strict=True)) if self.servo == "position" else None
        return super().goal | {"follows": follows}

    def _rod(self, mass):
        hinge = f'stiffness="{self.spring}" damping="{self.damper}"'
        return f"""<body pos="0 0.1 0">
            <inertial pos="0 {ROD} 0" mass="{mass}" diaginertia="1e-3 1e-3 1e-3"/>
            <joint axis="1 0 0" {hinge}/><joint axis="0 0 1" {hinge}/></body>"""

    def plant(self, loaded):
        servos = "".join(
            f'<position joint="{name}" kp="{kp}" kv="{kv}" forcerange="{-most} {most}"/>'
            for name, kp, kv, most in zip(NAMES, self.kp, self.kv, RATED, strict=True)
        )
        rod = self._rod(self.mass * (1.3 if loaded else 1.0))
        model = self.model(rod, f"<actuator>{servos}</actuator>")
        model.opt.gravity[:] = 0.0
        model.dof_frictionloss[:] *= FRICTION_LEFT
        data, target = posed(model, HOME), HOME.copy()
        command, load, angles = data.ctrl, data.qfrc_applied[6:], data.qpos
        scale, lead = np.array([*[1.0] * 6, self.spring, self.spring]), self.kv / self.kp
        angles += self.lean / scale

        def step(u, loads):
            command[:], load[:] = u, loads
            if self.servo == "velocity":  # a PI loop on the speed, which is a PD on its integral
                target[:] += self.dt * command
                command[:] = target + lead * command
            mujoco.mj_step(model, data, SUBSTEPS)
            return scale * angles

        return step

    def baseline(self):
        """Send the setpoint, ahead by the servo's lag; or its speed, and a P on the error."""
        if self.servo == "velocity":
            return lambda y, reference, speed: speed[:6] + 15.0 * (reference[:6] - y[:6])
        lag = (self.kv + self.viscous) / self.kp + (self.delay + 0.5) * self.dt
        return lambda y, reference, speed: reference[:6] + lag * speed[:6]
