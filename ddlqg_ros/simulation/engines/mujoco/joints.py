"""Which joints of a model are driven, swing freely or are locked, and their values by joint."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.simulation.engines.mujoco.model_file import import_mujoco


@dataclass(frozen=True)
class Roles:
    """The hinges and slides of a model.

    Attributes:
        names: All of them: the driven ones in the command's order, then the rest in the file's.
        driven: How many are driven.
        locked: Those that have a motor, and no command.
    """

    names: tuple[str, ...]
    driven: int
    locked: tuple[str, ...]

    def values(self, settings: SimulatorSettings, key: str, default: ArrayLike = 0.0) -> Array:
        """Return a key's value for each joint. It may have one for all driven joints."""
        stated: tuple[float, ...] = getattr(settings, key)
        if len(stated) not in (0, 1, self.driven, len(self.names)):
            others = ", ".join(self.names[self.driven :])
            raise SettingError(
                f"simulator.{key} has {len(stated)} numbers.",
                f"Give one, or one for each of {', '.join(self.names[: self.driven])}"
                + (f", and then perhaps for each of {others}." if others else "."),
            )
        values = np.zeros(len(self.names)) + np.asarray(default, dtype=np.float64)
        if stated:
            values[: max(len(stated), self.driven)] = stated
        return values


def actuators_of(spec: Any, joint: str) -> list[Any]:
    """List the file's own actuators on a joint."""
    kinds = import_mujoco().mjtTrn
    direct = (kinds.mjTRN_JOINT, kinds.mjTRN_JOINTINPARENT)
    return [each for each in spec.actuators if each.trntype in direct and each.target == joint]


def couplings(spec: Any) -> list[Any]:
    """List the constraints that make one joint follow another, as a URDF's ``mimic`` does."""
    kind = import_mujoco().mjtEq.mjEQ_JOINT
    return [each for each in spec.equalities if each.type == kind and each.active and each.name2]


def assign_roles(spec: Any, settings: SimulatorSettings) -> Roles:
    """Give each joint its role, and a name if it has none.

    A joint has a motor if the file gives it an actuator. In a file without actuators each has one,
    unless it follows another joint.
    """
    kinds = import_mujoco().mjtJoint
    joints = [each for each in spec.joints if each.type in (kinds.mjJNT_HINGE, kinds.mjJNT_SLIDE)]
    for number, joint in enumerate(joints, 1):
        joint.name = joint.name or f"unnamed_{number}"
    names = [joint.name for joint in joints]
    if not names:
        raise SettingError(
            "The simulator's model has no hinge or slide joint.",
            "Give a model with a joint to drive.",
        )
    _check_names(settings, names)
    if spec.actuators:
        motors = [name for name in names if actuators_of(spec, name)]
    else:
        followers = {coupling.name1 for coupling in couplings(spec)}
        motors = [name for name in names if name not in followers]
    motors = [name for name in motors if name not in settings.passive]
    driven = settings.joints or tuple(motors)
    if not driven:
        raise SettingError(
            "No joint of the simulator's model has a motor.",
            f"Name those to drive in simulator.joints, from {', '.join(names)}.",
        )
    return Roles(
        (*driven, *(name for name in names if name not in driven)),
        len(driven),
        tuple(name for name in motors if name not in driven),
    )


def _check_names(settings: SimulatorSettings, names: list[str]) -> None:
    stated = (*settings.joints, *settings.passive)
    for name in stated:
        if name not in names:
            key = "joints" if name in settings.joints else "passive"
            raise SettingError(
                f"simulator.{key} names {name!r}, which is no hinge or slide joint of the model.",
                suggest(name, names),
            )
        if stated.count(name) > 1:
            raise SettingError(
                f"The joint {name!r} is named twice in simulator.joints and simulator.passive.",
                "Name it once.",
            )
