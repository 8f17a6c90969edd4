"""Scores both sides of a moving trial, and objects to a candidate as early as it can."""

from enum import Enum, auto

import numpy as np

from ddlqg_ros.arrays import Array, per_signal
from ddlqg_ros.law.setpoints import wrapped
from ddlqg_ros.runtime.activities.trial import noise_cost, runaway_cost
from ddlqg_ros.runtime.activities.trial_tally import Tally
from ddlqg_ros.runtime.activities.trial_watch import Watch
from ddlqg_ros.runtime.controllers.bounds import envelope_of
from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.runtime.safety.oscillation import least_swings
from ddlqg_ros.settings.config import Config

# An output may stray by so many times the incumbent's peak.
_FURTHER = 1.5
# It always may by so many times its acceptable error, or what the log's noise explains.
_ACCEPTABLE = 3.0
# Past the incumbent's peak, it may use up this share of its room to the envelope.
_ROOM = 0.5
# The feedback may swing so many times as far as the whole command, and as the size that counts.
_FOUGHT = 2.0


class Phase(Enum):
    """The parts of a turn."""

    PUSHED = auto()
    MOVING = auto()
    RESTING = auto()


class Referee:
    """Measures both sides by the candidate's weights.

    A tracked output's error is from the reference. Any other's is from what the candidate plans
    for it, such as the lean that a move takes.

    Args:
        candidate: The gains on trial.
        moved: The outputs that the trial moves.
        pushes: Those with which each turn begins.
        config: The robot's.

    Attributes:
        previous: The incumbent's turn.
        new: The candidate's.
    """

    def __init__(self, candidate: Learned, moved: list[int], pushes: Array, config: Config) -> None:
        self._candidate, self._tolerance = candidate, config.trial.tolerance
        self._moved = [output for output in moved if output in candidate.joints]
        gains, count = candidate.gains, len(config.outputs)
        self.previous, self.new = Tally(len(gains.inputs)), Tally(len(gains.inputs))
        self._watch = Watch(gains, candidate.limits, pushes)
        least = least_swings(gains, candidate.limits)
        self._usual, self._least_effort = _ACCEPTABLE * least[:count], least[count:]
        stated = config.trial.envelope
        self._stated = per_signal(stated, count, "trial.envelope") if stated else None
        self._low, self._high = envelope_of(config, None)
        self._peak, self._noise = np.zeros(count), noise_cost(gains, 255)
        self._dearest, self._pushed_cost = dict.fromkeys(Phase, 0.0), 0.0

    def observe(self, output: Array, wanted: Array, phase: Phase) -> None:
        """Count a tick of the incumbent's."""
        error, effort, _, cost = self._count(self.previous, output, wanted, phase)
        self._peak = np.maximum(self._peak, np.abs(error))
        self._dearest[phase] = max(self._dearest[phase], cost)
        if phase is Phase.PUSHED:
            self._pushed_cost = self.previous.cost or 0.0
        self._watch.observe(error, effort)

    def judge(self, output: Array, wanted: Array, phase: Phase) -> str | None:
        """Count a tick of the candidate's, and return the objection to it, if any."""
        if not np.isfinite(wanted).all():
            return "their command was not finite"
        error, effort, reference, cost = self._count(self.new, output, wanted, phase)
        return (
            self._watch.judge(error, effort, reference, self._candidate.planned[1])
            or self._strays(error, reference)
            or (self._is_fought() if self.new.ticks == self.previous.ticks else None)
            or ("they began to run away" if cost > self._ceiling(phase) else self._is_dear())
        )

    def figures(self) -> dict[str, dict[str, float]]:
        """Return each side's figures, over as much of the moves as the candidate has made."""
        ticks = self.new.moves
        if ticks < 2:
            return {}
        return {"new": self.new.figures(ticks), "previous": self.previous.figures(ticks)}

    def _count(
        self, turn: Tally, output: Array, wanted: Array, phase: Phase
    ) -> tuple[Array, Array, Array, float]:
        """Add a tick to a turn. Returns its error, its effort, its reference and its cost."""
        candidate = self._candidate
        gains, (expected, planned) = candidate.gains, candidate.planned
        reference = expected.copy()
        reference[candidate.joints] = candidate.target[candidate.joints]
        error = wrapped(gains.outputs, output - reference)
        command = np.clip(wanted, candidate.limits.low, candidate.limits.high)
        effort = command - planned
        costs = error @ gains.output_weight @ error, effort @ gains.input_weight @ effort
        turn.add_costs(*map(float, costs))
        if phase is not Phase.PUSHED:
            turn.add_move(error[self._moved], command, effort)
        return error, effort, reference, float(sum(costs))

    def _ceiling(self, phase: Phase) -> float:
        """Return what one tick may cost. The incumbent's moves have no say under the pushes."""
        spared = Phase.MOVING if phase is Phase.PUSHED else None
        dearest = max(cost for each, cost in self._dearest.items() if each is not spared)
        return max(runaway_cost(dearest, max(self._pushed_cost, self._noise)), _ACCEPTABLE**2)

    def _strays(self, error: Array, reference: Array) -> str | None:
        bounds = self._stated
        if bounds is None:
            room = np.where(error > 0, self._high - reference, reference - self._low)
            bounds = np.minimum(
                np.maximum(_FURTHER * self._peak, self._usual), np.maximum(self._peak, _ROOM * room)
            )
        for index in np.flatnonzero(np.abs(error) > bounds):
            name = self._candidate.gains.outputs[index].name
            return f"{name} strayed more than {bounds[index]:.3g} from its reference"
        return None

    def _is_fought(self) -> str | None:
        """A feedforward that the feedback has to cancel passes a gentle move, but no brisk one."""
        commands, efforts = self.new.spreads
        for index in np.flatnonzero(efforts > _FOUGHT * np.maximum(commands, self._least_effort)):
            return (
                f"their model does not fit the robot in motion: the feedforward of "
                f"{self._candidate.gains.inputs[index].name} was off by {efforts[index]:.3g}"
            )
        return None

    def _is_dear(self) -> str | None:
        """Less error is worth any effort that the weights call acceptable."""
        new, old = self.new, self.previous
        is_dearer = new.error_cost + new.effort_cost > self._tolerance * (
            old.error_cost + old.effort_cost
        )
        is_worth_it = new.error_cost < old.error_cost and new.effort_cost < old.ticks
        return "their cost was too high" if is_dearer and not is_worth_it else None
