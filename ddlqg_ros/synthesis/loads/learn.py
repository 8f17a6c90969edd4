"""Learn the loads of a log, keep those that held-out samples support, and take them out."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.loads.axes import Axis, find_axes
from ddlqg_ros.synthesis.loads.deadband import find_deadbands, swallowed
from ddlqg_ros.synthesis.loads.mechanics import fit_mechanics
from ddlqg_ros.synthesis.loads.motion import Motion
from ddlqg_ros.synthesis.loads.pose import Pose, PoseLoads
from ddlqg_ros.synthesis.loads.support import Referee


@dataclass(frozen=True, eq=False)
class Loads:
    """What the inputs work against, apart from the linear model. Arrays have one entry an input.

    Attributes:
        left: The inputs less the loads, (samples, inputs): what drives the linear model.
        friction: The Coulomb friction; 0 where none is found.
        deadband: The largest command that has no effect; 0 where none is found.
        gravity: By how much the load that holds a pose changes over the log; 0 where that load
            is linear in the pose, and so a part of the model.
        stuck: The share of the log in which friction holds the input's axis still.
        poses: Where the machine differs most from the linear model.
    """

    left: Array
    friction: Array
    deadband: Array
    gravity: Array
    stuck: Array
    poses: tuple[Pose, ...] = ()

    @classmethod
    def none(cls, u: Array) -> "Loads":
        """Return the loads of a linear plant with these inputs."""
        return cls(u, *np.zeros((4, u.shape[1])))

    @property
    def found(self) -> bool:
        """Whether anything was taken out."""
        return bool(self.friction.any() or self.deadband.any() or self.poses)


def learn_loads(samples: ScaledLog, rest: Array) -> Loads:
    """Return the loads in the user's units. ``rest`` is the scaled s at the operating point."""
    inputs, nothing = samples.inputs, Loads.none(samples.inputs.values)
    if samples.rows(4 * tuned.MOST_DELAY) < max(tuned.LOAD_ROWS, 40 * samples.width):
        return nothing
    u, referee = inputs.scale(inputs.values), Referee(samples)
    commands = (inputs.values + samples.feedforward) @ inputs.from_user.T
    motion, axes = _smoothed(samples, u)
    loads = _rigid_loads(referee, motion, axes, u, rest)

    # Friction can pass for a deadband and the other way round, so each gets to go first.
    widths = find_deadbands(referee, commands, u)
    if loads.found and not widths.any():
        widths = find_deadbands(referee, commands, loads.left)
    rival = loads
    for _ in range(tuned.DEADBAND_ROUNDS):
        if not widths.any():
            break
        passed = u - swallowed(commands, widths)
        rival = _rigid_loads(referee, motion, find_axes(motion, passed)[0], passed, rest)
        rival = replace(rival, deadband=widths)
        if not (rival.friction.any() or rival.poses):
            break
        widths = find_deadbands(referee, commands, rival.left + u - passed)
    if rival.deadband.any() and referee.prefers(*map(referee.errors, (rival.left, loads.left))):
        loads = rival
    if not loads.found:
        return nothing
    sizes = np.array([loads.friction, loads.deadband, loads.gravity]) @ inputs.to_user.T
    (friction, deadband, gravity), stuck = sizes, loads.stuck[inputs.columns]
    return Loads(inputs.unscale(loads.left), friction, deadband, gravity, stuck, loads.poses)


def _smoothed(samples: ScaledLog, u: Array) -> tuple[Motion, list[Axis]]:
    """Widen the filter while that takes much of the noise out of the regressions."""
    motion = Motion(samples, tuned.FILTER_WIDTHS[0])
    axes, explained = find_axes(motion, u)
    for width in tuned.FILTER_WIDTHS[1:]:
        wider = Motion(samples, width)
        if len(wider.rows) < 10 * np.count_nonzero(wider.used) + 100:
            break
        found, more = find_axes(wider, u)
        if more < explained + tuned.FILTER_GAIN:
            break
        motion, axes, explained = wider, found, more
    return motion, axes


def _rigid_loads(
    referee: Referee, motion: Motion, axes: list[Axis], u: Array, rest: Array
) -> Loads:
    """Return friction and the loads of the pose, in scaled units, as far as they are supported."""
    if not axes:
        return Loads.none(u)
    mechanics = fit_mechanics(motion, axes, u)
    kept = mechanics.friction > 0
    is_linear = all(force.is_linear for force in mechanics.forces)
    if is_linear and not kept.any():
        return Loads.none(u)
    left = u - mechanics.rubbing
    errors = referee.errors(left)
    for index in np.flatnonzero(kept):
        trial = np.where(np.arange(len(kept)) == index, u, left)
        if not referee.prefers(errors, without := referee.errors(trial)):
            kept[index], left, errors = False, trial, without
    loads = replace(
        Loads.none(left), friction=mechanics.friction * kept, stuck=mechanics.stuck * kept
    )
    if is_linear:
        return loads
    pose = PoseLoads(motion, mechanics, rest)
    if not referee.prefers(referee.errors(level := pose.taken_out(left)), errors):
        return loads
    gravity = np.ptp(pose.gravity[motion.rows], axis=0)
    return replace(loads, left=level, gravity=gravity, poses=tuple(pose.extremes()))
