"""The figures of a run, and what it means to fall, to oscillate and to beat the baseline."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import detrend

# A swing counts above all of: max_error, or this share of max_effort; and a multiple of the
# baseline's. It is sustained if it keeps a share of its size from one third of a hold to the next.
EFFORT_SHARE = 0.5
OVER_BASELINE = 2.0
SUSTAINED = 0.7
# An error runs away if it ends a hold above this many max_errors, and has grown by this factor.
ASTRAY = 10.0
GROWING = 1.1


@dataclass(frozen=True)
class Outcome:
    """One law in one task. After a fall the figures are infinite.

    Attributes:
        error: The RMS of the tracked outputs' true errors, in their unit.
        effort: The RMS of the commands about their means.
        chatter: The RMS change of a command in one tick.
        cost: The mean of Σ (error / max_error)² + Σ (effort / max_effort)².
        swing: The largest swing at the end of a calm hold, over the size at which it counts.
        fell: Whether an error passed its bound or runs away, or the controller reported a fault.
        oscillates: Whether a swing that counts was sustained, or ran into an input's limit.
    """

    error: float = np.inf
    effort: float = np.inf
    chatter: float = np.inf
    cost: float = np.inf
    swing: float = np.inf
    fell: bool = True
    oscillates: bool = False

    @property
    def failed(self):
        """Whether it fell or oscillates."""
        return self.fell or self.oscillates

    def __str__(self):
        if self.fell:
            return "FELL"
        names = ("error", "effort", "chatter", "cost", "swing")
        figures = ", ".join(f"{name} {getattr(self, name):.3g}" for name in names)
        return figures + " OSCILLATES" * self.oscillates


@dataclass(frozen=True)
class Judgement:
    """The outcome of each task, by its name, under the gains and under the baseline."""

    ours: dict[str, Outcome]
    baseline: dict[str, Outcome]

    def failed(self, *tasks):
        """Tell whether the gains fell or oscillated in any of these tasks, or in any at all."""
        return any(self.ours[task].failed for task in tasks or self.ours)

    def cost_ratio(self, *tasks):
        """Return our cost over the baseline's in these tasks; holding and pushed if none."""
        ours, usual = (
            sum(side[task].cost for task in tasks or ("holding", "pushed"))
            for side in (self.ours, self.baseline)
        )
        return ours / max(usual, 1e-300)

    @property
    def beats(self):
        """Whether the gains cost less while holding and pushed, and fail in no task but loaded."""
        return self.cost_ratio() < 1 and not self.failed(*self.ours.keys() - {"loaded"})

    def __str__(self):
        return "\n".join(
            f"{task:8}ours      {ours}\n{'':8}baseline  {self.baseline[task]}"
            for task, ours in self.ours.items()
        )


def outcome(machine, script, run, usual):
    """Measure a run. ``usual`` is the baseline's run of the same script."""
    stretches = _calm_stretches(script.calm)
    if run.fell or any(_runs_away(machine, run, rows) for rows in stretches):
        return Outcome()
    error, u = run.error[script.scored], run.u[script.scored]
    costs = np.mean((error / machine.max_error) ** 2, axis=0), u.var(0) / machine.max_effort**2
    holds = [_hold(machine, run, usual, rows) for rows in stretches]
    return Outcome(
        error=_rms(error[:, machine.tracked_columns]),
        effort=_rms(u - u.mean(0)),
        chatter=_rms(np.diff(u, axis=0)),
        cost=float(np.concatenate(costs).sum()),
        swing=max((swing for swing, _ in holds), default=0.0),
        fell=False,
        oscillates=any(oscillates for _, oscillates in holds),
    )


def _rms(values):
    return float(np.sqrt(np.mean(values**2)))


def _calm_stretches(calm):
    edges = np.flatnonzero(np.diff(calm, prepend=False, append=False))
    return [np.arange(start, end) for start, end in edges.reshape(-1, 2)]


def _runs_away(machine, run, rows):
    _, before, last = (np.abs(run.error[third].mean(0)) for third in np.array_split(rows, 3))
    return ((last > ASTRAY * machine.max_error) & (last > GROWING * before)).any()


def _swings(run, rows):
    """Return the amplitude of each output and input about a straight line, as if of a sine."""
    return np.sqrt(2) * detrend(np.hstack([run.error[rows], run.u[rows]]), axis=0).std(0)


def _hold(machine, run, usual, rows):
    """Return the largest relative swing in the last third of a hold, and whether it oscillates."""
    _, middle, last = np.array_split(rows, 3)
    counts = np.concatenate([machine.max_error, EFFORT_SHARE * machine.max_effort])
    if not usual.fell and usual is not run:
        counts = np.maximum(counts, OVER_BASELINE * _swings(usual, last))
    before, swing = _swings(run, middle), _swings(run, last)
    saturates = ((run.u[last] <= machine.low) | (run.u[last] >= machine.high)).any()
    lasting = saturates | (swing >= SUSTAINED * before)
    return float((swing / counts).max()), bool((lasting & (swing > counts)).any())
