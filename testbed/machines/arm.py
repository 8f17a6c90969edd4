"""The UR5e of MuJoCo Menagerie, with rotors, friction and encoders, driven by torque."""

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.margins import Linearisable
from testbed.machines.models import add, compiled, drop, from_data, mujoco
from testbed.machines.parts import pid

RATED = np.array([150.0, 150.0, 150.0, 28.0, 28.0, 28.0])
HOME = np.pi / 2 * np.array([-1, -1, 1, -1, -1, 0])
NAMES = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
JOINTS = tuple(f"q{index}" for index in range(1, 7))
ENCODER = 2 * np.pi / 2**17
SUBSTEPS = 2


class Ur5e(Machine):
    """The mechanism alone. The loads are torques on the joints."""

    def draw_mechanism(self):
        """Draw the links' masses, and each joint's rotor and friction."""
        self.link_scales = self.near(np.ones(7))
        self.rotors = self.near(np.repeat([1.9, 0.2], 3))
        self.dry, self.viscous = self.near(0.05 * RATED), self.near(0.1 * RATED)

    def model(self, tool, *sections):
        """Compile the arm with a body on its flange, and with more sections of MJCF."""
        root = from_data("models/ur5e/ur5e.xml")
        drop(root, "asset", "geom", "actuator", "keyframe")
        for link, scale in zip(root.iter("inertial"), self.link_scales, strict=True):
            for key in ("mass", "diaginertia"):
                link.set(key, " ".join(str(scale * float(v)) for v in link.get(key).split()))
        add(root.find(".//body[@name='wrist_3_link']"), tool)
        for section in sections:
            add(root, section)
        model = compiled(root, self.dt / SUBSTEPS)
        model.dof_armature[:6], model.dof_damping[:6] = self.rotors, self.viscous
        model.dof_frictionloss[:6] = self.dry
        model.jnt_limited[:] = False
        mujoco.mj_setConst(model, mujoco.MjData(model))
        return model


def posed(model, pose):
    """Return the data of a model at rest in a pose."""
    data = mujoco.MjData(model)
    data.qpos[:6] = pose
    mujoco.mj_forward(model, data)
    return data


def joint_inertias(model):
    """Return the inertia that each joint feels at home while the others are held."""
    data, columns = posed(model, HOME), np.zeros((6, model.nv))
    for column, direction in zip(columns, np.eye(model.nv), strict=False):
        mujoco.mj_mulM(model, data, column, direction)
    return columns.diagonal()


class Arm(Ur5e, Linearisable):
    """The variant ``payload`` is a mass in kg on the flange. Loaded, it carries 3 kg more."""

    dt, delay = 0.005, 2
    inputs, outputs, tracked = tuple(f"torque{index}" for index in range(1, 7)), JOINTS, JOINTS
    home, high, max_error, max_effort = HOME, RATED, 0.005, 0.2 * RATED
    noise, resolution = 1e-5, ENCODER
    gust, push, span, fall = RATED / 300, 0.2 * RATED * [1, -1, 1, -1, 1, -1], 1.0, 1.5

    def build(self, payload=0.0):
        self.draw_mechanism()
        self.payload, self.friction = payload, self.dry
        model = self._carrying(payload)
        self.rest_input, self.inertias = posed(model, HOME).qfrc_bias.copy(), joint_inertias(model)

    def _carrying(self, mass):
        mass += 1e-6
        inertia = f"{0.002 * mass} " * 3
        inertial = f'<inertial pos="0 0 0" mass="{mass}" diaginertia="{inertia}"/>'
        motors = "".join(f'<motor joint="{name}"/>' for name in NAMES)
        return self.model(
            f'<body pos="0 0.15 0">{inertial}</body>', f"<actuator>{motors}</actuator>"
        )

    def plant(self, loaded):
        model = self._carrying(self.payload + 3.0 * loaded)
        data = posed(model, HOME)
        command, load, angles = data.ctrl, data.qfrc_applied, data.qpos

        def step(u, loads):
            command[:], load[:] = u, loads
            mujoco.mj_step(model, data, SUBSTEPS)
            return angles

        return step

    def baseline(self):
        """The joint's PID, at 25 rad/s, for each joint's inertia at home."""
        inertias = np.diag(self.inertias)
        return pid(self, 621 * inertias, 3107 * inertias, 34.3 * inertias)

    def inverse_dynamics(self, positions, speeds, accelerations):
        """Return the torques that rows of a motion take, but for the dry friction."""
        model = self._carrying(self.payload)
        data, torques = mujoco.MjData(model), np.zeros(positions.shape)
        for torque, *motion in zip(torques, positions, speeds, accelerations, strict=True):
            data.qpos[:], data.qvel[:], data.qacc[:] = motion
            for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_comVel):
                stage(model, data)
            mujoco.mj_rne(model, data, True, torque)
        return torques + self.rotors * accelerations + self.viscous * speeds  # mj_rne omits both

    def sliding(self, pose):
        model = self._carrying(self.payload)
        model.dof_frictionloss[:] = 0.0
        data = posed(model, pose)
        data.ctrl[:] = data.qfrc_bias
        A, B = np.zeros((12, 12)), np.zeros((12, 6))
        mujoco.mjd_transitionFD(model, data, 1e-6, True, A, B, None, None)
        powers = [np.linalg.matrix_power(A, count) for count in range(SUBSTEPS + 1)]
        return powers[-1], sum(powers[:-1]) @ B, np.eye(6, 12)
