"""A model file, fitted with the friction, the rotors and the drives that the config states."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import FileError, SettingError
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.simulation.engines.mujoco.joints import Roles, actuators_of, assign_roles, couplings
from ddlqg_ros.simulation.engines.mujoco.model_file import (
    LEAST_MASS,
    import_mujoco,
    read_spec,
    refusals,
)

EXAMPLE = str(Path(__file__).with_name("arm.xml"))

_LONGEST_STEP = 0.001
# MuJoCo's constraints are soft. With its own impedance, a joint creeps under any load.
_RIGID = (0.9999, 0.9999, 0.001, 0.5, 2.0)
_SERVO_FREQUENCY = math.tau * 10
_OUR_GROUP, _THEIR_GROUP = 0, 1
# What a new actuator would take from the file's <default>.
_INHERITED = (
    *(
        "gear",
        "gaintype",
        "gainprm",
        "dyntype",
        "actdim",
        "armature",
        "damping",
        "delay",
        "nsample",
    ),
    *("ctrlrange", "ctrllimited", "forcerange", "forcelimited", "actrange", "actlimited"),
    "inheritrange",
)


@dataclass(frozen=True, eq=False)
class Machine:
    """A compiled model, whose last actuators are the drives.

    A drive's effort is ``ctrl − kp q − kd q̇``, within its limit. The gains are zero for torque.

    Attributes:
        model: The ``MjModel``.
        dt: The control period, which is a whole number of the model's steps.
        joints: The hinges and slides, with the driven ones first.
        driven: How many entries a command has.
        pose: The model's whole ``qpos`` at rest.
        resolution: Each joint's encoder step, or 0.
        load_noise: The standard deviation of a random effort on each joint.
        limit: Each drive's largest effort.
        gains: The rows kp, ki and kd, with a column for each drive.
    """

    model: Any
    dt: float
    joints: tuple[str, ...]
    driven: int
    pose: Array
    resolution: Array
    load_noise: Array
    limit: Array
    gains: Array


@functools.lru_cache(maxsize=1)  # A reset must not depend on the file still being there.
def build_machine(file: str, settings: SimulatorSettings, dt: float) -> Machine:
    """Read an MJCF or URDF file. What the settings leave out keeps the file's value."""
    path = Path(file).expanduser().absolute()
    spec = read_spec(path)
    roles = assign_roles(spec, settings)
    _set_solver(spec, dt)
    _fit_joints(spec, roles, settings)
    with refusals(path):
        bare = spec.compile()
    _check_masses(bare, roles, path)
    pose = _pose(spec, bare, roles, settings)
    driven = roles.names[: roles.driven]
    own_limits = [_own_limit(spec, bare, name) for name in roles.names]
    limit = roles.values(settings, "effort_limit", own_limits)[: roles.driven]
    gains = _servo_gains(bare, pose, roles, settings)
    _lock(spec, bare, roles.locked, pose)
    _replace_actuators(spec, driven, limit, gains)
    with refusals(path):
        model = spec.compile()
    resolution, load_noise = (roles.values(settings, key) for key in ("resolution", "load_noise"))
    return Machine(model, dt, roles.names, roles.driven, pose, resolution, load_noise, limit, gains)


def _set_solver(spec: Any, dt: float) -> None:
    """Override what a file may have traded for speed, because friction must stick."""
    mujoco, option = import_mujoco(), spec.option
    option.timestep = dt / math.ceil(dt / min(option.timestep, _LONGEST_STEP) - 1e-9)
    option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    standard, flags = mujoco.MjOption(), mujoco.mjtDisableBit
    for name in ("solver", "iterations", "ls_iterations", "tolerance"):
        setattr(option, name, getattr(standard, name))
    for name in ("CONSTRAINT", "FRICTIONLOSS", "EQUALITY", "ACTUATION"):
        option.disableflags &= ~int(getattr(flags, f"mjDSBL_{name}"))
    option.disableflags |= int(flags.mjDSBL_AUTORESET)  # A runaway must not look like a recovery.
    for coupling in couplings(spec):
        coupling.solimp, coupling.solref = _RIGID, (2 * option.timestep, 1.0)


def _fit_joints(spec: Any, roles: Roles, settings: SimulatorSettings) -> None:
    stated = (
        roles.values(settings, key, np.nan) for key in ("friction", "damping", "rotor_inertia")
    )
    for name, friction, damping, rotor_inertia in zip(roles.names, *stated, strict=True):
        joint = spec.joint(name)
        joint.solimp_friction, joint.solref_friction = _RIGID, (2 * spec.option.timestep, 1.0)
        if not math.isnan(friction):
            joint.frictionloss = friction
        for part in (joint, *actuators_of(spec, name)):  # MuJoCo adds an actuator's to its joint's.
            if not math.isnan(damping):
                part.damping = (damping * (part is joint), 0.0, 0.0)
            if not math.isnan(rotor_inertia):
                part.armature = rotor_inertia * (part is joint)


def _check_masses(model: Any, roles: Roles, path: Path) -> None:
    for name in roles.names[: roles.driven]:
        joint = model.joint(name)
        carried = model.body_subtreemass[joint.bodyid[0]]
        if carried <= LEAST_MASS * model.nbody and not joint.armature[0]:
            raise FileError(
                f"In {path}, the joint {name!r} moves no mass.",
                "Give the links an <inertial>, or leave the joint out of simulator.joints.",
            )


def _pose(spec: Any, model: Any, roles: Roles, settings: SimulatorSettings) -> Array:
    """Start as the settings say, or else from the first keyframe or zero, within the limits."""
    pose: Array = np.array(model.key_qpos[0] if model.nkey else model.qpos0)
    joints = [model.joint(name) for name in roles.names]
    for joint, start in zip(joints, roles.values(settings, "start", np.nan), strict=True):
        low, high = joint.range if joint.limited[0] else (-math.inf, math.inf)
        if start < low or start > high:
            raise SettingError(
                f"simulator.start puts {joint.name!r} at {start:g}, outside its limits.",
                f"Give a position from {low:g} to {high:g}.",
            )
        pose[joint.qposadr] = np.clip(pose[joint.qposadr] if np.isnan(start) else start, low, high)
    for coupling in couplings(spec):
        follower, leader = (model.joint(name).qposadr for name in (coupling.name1, coupling.name2))
        moved = pose[leader] - model.qpos0[leader]
        pose[follower] = model.qpos0[follower] + polyval(moved, coupling.data[:5])
    return pose


def _own_limit(spec: Any, model: Any, name: str) -> float:
    """Return the effort that the file allows a joint: the least of its own and its actuators'."""
    mujoco, joint = import_mujoco(), model.joint(name)
    limits = [model.jnt_actfrcrange[joint.id]]
    for actuator in actuators_of(spec, name):
        limits.append(actuator.gear[0] * actuator.forcerange)
        is_motor = actuator.biastype == mujoco.mjtBias.mjBIAS_NONE
        if is_motor and actuator.gaintype == mujoco.mjtGain.mjGAIN_FIXED:
            limits.append(actuator.gear[0] * actuator.gainprm[0] * actuator.ctrlrange)
    return min((float(np.abs(ends).max()) for ends in limits if ends.any()), default=math.inf)


def _servo_gains(model: Any, pose: Array, roles: Roles, settings: SimulatorSettings) -> Array:
    """Left out, the gains damp each joint critically, with its inertia at the start."""
    if settings.drive == "torque":
        return np.zeros((3, roles.driven))
    mujoco = import_mujoco()
    data = mujoco.MjData(model)
    data.qpos = pose
    mujoco.mj_forward(model, data)
    inertia, column = np.zeros(len(roles.names)), np.zeros(model.nv)
    for index, name in enumerate(roles.names):
        freedom = model.joint(name).dofadr[0]
        mujoco.mj_mulM(model, data, column, np.eye(model.nv)[freedom])
        inertia[index] = column[freedom]
    kp = roles.values(settings, "servo_kp", inertia * _SERVO_FREQUENCY**2)
    frequency = np.sqrt(kp / inertia)
    ki = roles.values(settings, "servo_ki", kp * frequency / 10)
    kd = roles.values(settings, "servo_kd", 2 * inertia * frequency)
    return np.array([kp, ki, kd])[:, : roles.driven]


def _lock(spec: Any, model: Any, names: tuple[str, ...], pose: Array) -> None:
    for name in names:
        lock = spec.add_equality(type=import_mujoco().mjtEq.mjEQ_JOINT, name1=name, active=True)
        lock.data[0] = (pose - model.qpos0)[model.joint(name).qposadr[0]]
        lock.solimp, lock.solref = _RIGID, (2 * spec.option.timestep, 1.0)


def _replace_actuators(spec: Any, names: tuple[str, ...], limit: Array, gains: Array) -> None:
    """Switch off the file's actuators, to which its sensors may refer, and add the drives."""
    mujoco = import_mujoco()
    for key in spec.keys:  # Each has a command for every actuator.
        spec.delete(key)
    for actuator in spec.actuators:
        actuator.group = _THEIR_GROUP
    spec.option.disableactuator = 1 << _THEIR_GROUP
    blank = mujoco.MjSpec()
    for name, largest, (kp, _, kd) in zip(names, limit, gains.T, strict=True):
        spec.joint(name).actfrclimited = mujoco.mjtLimited.mjLIMITED_FALSE
        drive = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        for key in _INHERITED:
            setattr(drive, key, getattr(blank.default.actuator, key))
        drive.group, drive.biastype = _OUR_GROUP, mujoco.mjtBias.mjBIAS_AFFINE
        drive.biasprm[:3] = 0.0, -kp, -kd
        if math.isfinite(largest):
            drive.forcerange = -largest, largest
            drive.forcelimited = mujoco.mjtLimited.mjLIMITED_TRUE
