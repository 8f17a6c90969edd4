"""Learn the loads of a log, keep those that held-out samples support, and take them out."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.loads.axes import Axis, find_axes
from ddlqg_ros.synthesis.loads.deadband import find_deadbands, swallowed
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.loads.friction import Friction
from ddlqg_ros.synthesis.loads.hidden_friction import probes, search
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.loads.mechanics import Mechanics, fit_mechanics
from ddlqg_ros.synthesis.loads.motion import Motion
from ddlqg_ros.synthesis.loads.pose import PoseLoads
from ddlqg_ros.synthesis.loads.support import Referee


@dataclass(frozen=True, eq=False)
class _Account:
    """One account of the log: the scaled inputs less some loads, and how well those predict."""

    left: Array
    errors: Array
    mechanics: Mechanics
    frictions: tuple[Friction, ...] = ()
    pose: PoseLoads | None = None
    deadband: Array | float = 0.0
    suspected: tuple[Friction, ...] = ()


def learn_loads(samples: ScaledLog, rest: Array) -> Loads:
    """Return the loads in the user's units. ``rest`` is the scaled s at the operating point."""
    inputs = samples.inputs
    if samples.rows(4 * tuned.MOST_DELAY) < max(tuned.LOAD_ROWS, 40 * samples.width):
        return Loads.none(inputs.values)
    u, referee = inputs.scale(inputs.values), Referee(samples)
    commands = (inputs.values + samples.feedforward) @ inputs.from_user.T
    motion, axes = _smoothed(samples, u)
    if not axes:
        return Loads.none(inputs.values)
    best = _rigid(referee, motion, axes, u, rest)
    for axis in axes if len(axes) <= tuned.MOST_SEARCHED else ():
        if not _is_rigid(axis, best) and _bends(referee, motion, axis, u, best):
            best = _springy(referee, motion, axis, u, best)

    # Friction can pass for a deadband and the other way round, so each gets to go first.
    widths = find_deadbands(referee, commands, best.left)
    if not widths.any() and best.frictions and len(axes) <= tuned.MOST_SEARCHED:
        widths = find_deadbands(referee, commands, u)
    for _ in range(tuned.DEADBAND_ROUNDS):
        if not widths.any():
            break
        passed = u - swallowed(commands, widths)
        rival = _rigid(referee, motion, find_axes(motion, passed)[0], passed, rest)
        if referee.prefers(rival.errors, best.errors):
            best = replace(rival, deadband=widths, suspected=best.suspected)
        if not (rival.frictions or rival.pose):
            break
        widths = find_deadbands(referee, commands, rival.left + u - passed)

    loads, rubbing = _in_user_units(best, motion), {f.axis.input for f in best.frictions}
    # A signal that hardly moves, and then not linearly, is stuck.
    for axis in axes if len(axes) <= tuned.MOST_JOINTS else ():
        error = best.errors[:, axis.signal].std()
        is_faint = tuned.FAINT * error > 1
        is_faint = is_faint and referee.errors(0 * u)[:, axis.signal].std() < tuned.DRIVEN * error
        # Inputs that share a signal, as rotors do, have no axis of their own that could stick.
        is_faint = is_faint and sum(other.signal == axis.signal for other in axes) == 1
        if is_faint and axis.input not in rubbing and _bends(referee, motion, axis, u, best):
            loads.excess[inputs.columns == axis.input] = 1.0
    return loads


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


def _rigid(referee: Referee, motion: Motion, axes: list[Axis], u: Array, rest: Array) -> _Account:
    """Take out the friction of rigid axes, and the loads of the pose, where they are supported."""
    mechanics, left, kept = fit_mechanics(motion, axes, u), u.copy(), []
    frictions = [f for f in mechanics.frictions if f.size > tuned.LEAST_FRICTION]
    for friction in frictions:
        left[:, friction.axis.input] -= friction.force
    errors, pose = referee.errors(left), None
    if not all(force.is_linear for force in mechanics.forces):
        pose = PoseLoads(motion, mechanics, rest)
    # In an arm, what the pose leaves in the errors would hide a joint's friction.
    is_first = pose is not None and len(axes) > tuned.MOST_SEARCHED
    if pose and is_first:
        lower = referee.errors(pose.taken_out(left))
        errors, pose = (lower, pose) if referee.prefers(lower, errors) else (errors, None)
    for friction in frictions:
        trial = np.where(np.arange(len(axes)) == friction.axis.input, u, left)
        without = referee.errors(pose.taken_out(trial) if pose and is_first else trial)
        if referee.prefers(errors, without):
            kept.append(friction)
        else:
            left, errors = trial, without
    if pose:
        lower = referee.errors(level := pose.taken_out(left))
        if is_first or referee.prefers(lower, errors):
            return _Account(level, lower, mechanics, tuple(kept), pose)
    return _Account(left, errors, mechanics, tuple(kept))


def _is_rigid(axis: Axis, best: _Account) -> bool:
    """Tell whether one mass with friction predicts this axis about as well as any linear model."""
    own = (found for found in best.frictions if found.axis.input == axis.input)
    return any(f.error < tuned.RIGID * best.errors[:, f.axis.signal].std() for f in own)


def _bends(referee: Referee, motion: Motion, axis: Axis, u: Array, best: _Account) -> bool:
    """Tell whether an account leaves something that is not linear on this axis."""
    return any(referee.gains_from(best.left, p, best.errors) for p in probes(motion, axis, u))


def _springy(referee: Referee, motion: Motion, axis: Axis, u: Array, best: _Account) -> _Account:
    """Look for friction behind a spring. What fits about as well as no friction is suspected."""
    found, left = search(motion, axis, u), best.left.copy()
    others = tuple(f for f in best.frictions if f.axis.input != axis.input)
    left[:, axis.input] += sum(f.force for f in best.frictions if f not in others) - found.force
    errors = referee.errors(left)
    if referee.prefers(errors, best.errors):
        return replace(best, left=left, errors=errors, frictions=(*others, found))
    is_plausible = referee.misfit(errors) < referee.misfit(best.errors) + tuned.NO_WORSE
    if is_plausible and len(others) == len(best.frictions):
        return replace(best, suspected=(*best.suspected, found))
    return best


def _in_user_units(account: _Account, motion: Motion) -> Loads:
    inputs = motion.samples.inputs
    friction, gravity, deadband = np.zeros((3, len(inputs)))
    excess = np.full(len(inputs), np.inf)
    for found in account.suspected:
        if found.is_held and found.excess < tuned.LEAST_EXCESS:
            excess[found.axis.input] = found.excess
    for found in account.frictions:
        friction[found.axis.input] = found.size
        excess[found.axis.input] = found.excess if found.is_held else np.inf
    poses = tuple(account.pose.extremes()) if account.pose else ()
    gravity += account.pose.gravity if account.pose else 0.0
    deadband += account.deadband
    friction, deadband, gravity = np.array([friction, deadband, gravity]) @ inputs.to_user.T
    left = inputs.unscale(account.left)
    dynamics = Dynamics(motion, account.mechanics, account.frictions)
    return Loads(left, friction, deadband, gravity, excess[inputs.columns], poses, dynamics)
