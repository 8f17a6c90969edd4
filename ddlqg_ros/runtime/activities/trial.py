"""A short, guarded comparison of new gains with the controller that runs."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array, per_signal
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.noise import noise_spread
from ddlqg_ros.law.setpoints import holding_input, regulated_outputs, wrapped
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.controllers.control_law import ControlLaw
from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.runtime.controllers.tracked import Tracked
from ddlqg_ros.runtime.safety.timing import period
from ddlqg_ros.settings.config import Config

_BATCHES = 5
_MOST_TURNS = 5
# One tick may cost this many times the incumbent's dearest, or the budget's mean. Gaussian noise
# alone does not get there.
_PEAK_FACTOR = 4.0
_MEAN_FACTOR = 15.0


class Trial:
    """Runs the incumbent and then the candidate, each under the same small pushes.

    Both are scored by the candidate's cost, ``eᵀ Wy e + uᵀ Wu u`` about its setpoint. The
    incumbent's score sets a budget for the candidate's turn, and a ceiling for any one tick. A
    runaway passes those long before the envelope, and the command that does so is never sent.

    A slow runaway could last one turn. So a candidate that has not beaten the incumbent, or whose
    model does not fit the robot, gets more turns, each with the same budget.

    Args:
        incumbent: The driver to return to.
        candidate: The driver on trial.
        target: The setpoint at which they are compared.
        config: The robot's.
        found: Each input's amplitude in the last automatic experiment, if there was one.

    Attributes:
        pushes: A row for each tick of a turn.
        remark: What the user should know about this trial, in sentences.
        is_suspect: Set this when the monitor objects to the candidate's model.
    """

    def __init__(
        self,
        incumbent: ControlLaw,
        candidate: Learned,
        target: Array,
        config: Config,
        found: Sequence[float],
    ) -> None:
        self.incumbent, self.candidate = incumbent, candidate
        gains, settings, dt = candidate.gains, config.trial, period(config)
        self._ticks = max(round(duration(config, dt) / dt), _BATCHES)
        self.pushes = _pushes(config, found, self._ticks, dt)
        self.remark = ""
        if config.experiment.excitation == "auto" and settings.push and not self.pushes.any():
            self.remark = "Nothing pushed the robot: no experiment has found amplitudes yet."
        self._tolerance = settings.tolerance
        self.target = target
        self._holding = holding_input(gains, self.target)
        self._is_stated = bool(settings.envelope)
        self._envelope = np.full(len(gains.outputs), np.inf)
        if settings.envelope:
            self._envelope = per_signal(settings.envelope, len(gains.outputs), "trial.envelope")
        else:
            regulated = regulated_outputs(gains)
            self._envelope[regulated] = (gains.recorded_max - gains.recorded_min)[regulated]
        self._before: list[float] = []
        self.is_suspect = False
        self._count = 0
        self._spent = self._budget = self._left = self._ceiling = 0.0

    @property
    def is_candidates_turn(self) -> bool:
        """Whether the incumbent has had its turn."""
        return len(self._before) == self._ticks

    @property
    def is_over(self) -> bool:
        """Whether the candidate has had all the turns that it needs."""
        turns, rest = divmod(self._count, self._ticks)
        if rest or not turns:
            return False
        return turns == _MOST_TURNS or not (
            self.is_suspect or self._spent > turns * sum(self._before)
        )

    @property
    def previous_cost(self) -> float | None:
        """The incumbent's mean cost so far."""
        return float(np.mean(self._before)) if self._before else None

    @property
    def cost(self) -> float | None:
        """The candidate's mean cost so far."""
        return self._spent / self._count if self._count else None

    def push(self) -> Array:
        """Return the disturbance for the tick that was last scored."""
        row: Array = self.pushes[((self._count or len(self._before)) - 1) % self._ticks]
        return row

    def score(self, output: Array, wanted: Array) -> str | None:
        """Count a tick, before its command is sent. Returns the objection to it, if any."""
        gains, limits = self.candidate.gains, self.candidate.limits
        target, holding = self._planned()
        error = wrapped(gains.outputs, output - target)
        effort = np.clip(wanted, limits.low, limits.high) - holding
        cost = float(error @ gains.output_weight @ error + effort @ gains.input_weight @ effort)
        if not self.is_candidates_turn:
            self._score_incumbent(error, cost)
            return None
        if not np.isfinite(cost):
            return "their command was not finite"
        if self._count % self._ticks == 0:
            self._left = min(self._left, self._budget) + self._budget
        self._count += 1
        self._spent += cost
        self._left -= cost
        for index in np.flatnonzero(np.abs(error) > self._envelope):
            name, bound = gains.outputs[index].name, self._envelope[index]
            return f"{name} strayed more than {bound:.3g} from its setpoint"
        if cost > self._ceiling:
            return "they began to run away"
        return "their cost was too high" if self._left < 0 else None

    def _planned(self) -> tuple[Array, Array]:
        if isinstance(self.candidate, Tracked):
            return self.candidate.planned
        return self.target, self._holding

    def _score_incumbent(self, error: Array, cost: float) -> None:
        self._before.append(cost)
        if not self._is_stated:
            self._envelope = np.maximum(self._envelope, 3 * np.abs(error))
        if self.is_candidates_turn:
            means = [batch.mean() for batch in np.array_split(np.array(self._before), _BATCHES)]
            # Two standard errors of the difference: chance alone must not roll good gains back.
            chance = 2 * np.sqrt(2 / _BATCHES) * np.std(means, ddof=1)
            allowed = self._tolerance * np.mean(means) + chance
            if not self.pushes.any():
                # A robot that friction holds still costs nothing, and no gains can match that.
                allowed = max(allowed, 2 * noise_cost(self.candidate.gains, self._ticks))
            self._budget = float(allowed) * self._ticks
            self._ceiling = runaway_cost(max(self._before), float(allowed))


def runaway_cost(dearest: float, usual: float) -> float:
    """Return the cost of one tick that tells of a runaway, from a largest and a mean cost."""
    return max(_PEAK_FACTOR * dearest, _MEAN_FACTOR * usual)


def noise_cost(gains: Gains, ticks: int) -> float:
    """Return the cost a tick that the log's own noise builds up in this many ticks of the law."""
    outputs, inputs = noise_spread(gains, ticks)
    return float(np.trace(gains.output_weight @ outputs) + np.trace(gains.input_weight @ inputs))


def duration(config: Config, dt: float) -> float:
    """Return the seconds for which each side is pushed."""
    return config.trial.duration or max(200 * dt, 4.0)


def _pushes(config: Config, found: Sequence[float], ticks: int, dt: float) -> Array:
    stated = [config.settings_of(name) for name in config.inputs]
    pairs = zip(stated, found or [0.0] * len(stated), strict=True)
    sizes = (size if each.amplitude is None else each.amplitude for each, size in pairs)
    amplitude = tuple(config.trial.push * size for size in sizes)
    if not any(amplitude):
        return np.zeros((ticks, len(stated)))
    # An input's band is kept to, as far as a trial is long enough for it.
    band = tuple((0.0, max(s.band[-1], 2 / (ticks * dt))) if s.band else () for s in stated)
    return Excitation(1, "prbs", ticks * dt, amplitude, band).signal(dt)
