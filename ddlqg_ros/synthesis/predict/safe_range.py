"""The largest step, push and starting error that gains are predicted to take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.linear import load_loop
from ddlqg_ros.synthesis.predict.bench import Bench
from ddlqg_ros.synthesis.predict.tasks import Task, push_ticks
from ddlqg_ros.synthesis.tracking.envelope import TILT, can_topple, tilts_of

KINDS = ("step", "push", "start")
# The share of what the model takes that is claimed of the machine.
RESERVE = 0.7
# The machine is back within max_error, or within this share of its largest error.
BACK = 0.1
# The model is believed for one recorded range beyond the log, or so many acceptable errors.
_ERRORS = 5.0
# Radians to each side. An angle goes the short way, so its step stays below half a turn.
_ANGLE_REACH = 1.5
_DWELL = 1.0  # seconds: a range counts up to twice as far as its mean over them goes
_HALVINGS, _BISECTIONS = 7, 3


@dataclass(frozen=True)
class Reach:
    """How much of one thing the gains take.

    Attributes:
        size: In the signal's unit, either way.
        is_logged: Whether that is the signal's recorded range. Else the model or a limit sets it.
    """

    size: float
    is_logged: bool


@dataclass(frozen=True)
class SafeRange:
    """Each figure is for one signal at a time, by its name.

    Attributes:
        step: Of each tracked output's setpoint, between two values of ``setpoints``.
        push: A load that is added to each input for ``push_time``, at the operating point.
        start: Each regulated output's distance from its setpoint, at rest, as the law starts.
        setpoints: The lowest and the highest of each tracked output.
        push_time: In seconds.
    """

    step: dict[str, Reach]
    push: dict[str, Reach]
    start: dict[str, Reach]
    setpoints: dict[str, tuple[float, float]]
    push_time: float

    @property
    def reaches(self) -> list[Reach]:
        """All figures."""
        return [*self.step.values(), *self.push.values(), *self.start.values()]

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        kinds: dict[str, dict[str, Reach]] = {kind: getattr(self, kind) for kind in KINDS}
        sizes = {k: {name: each.size for name, each in found.items()} for k, found in kinds.items()}
        limited_by = {
            kind: {name: "log" if each.is_logged else "model" for name, each in found.items()}
            for kind, found in kinds.items()
        }
        setpoints = {name: list(ends) for name, ends in self.setpoints.items()}
        return sizes | {
            "setpoints": setpoints,
            "push_time": self.push_time,
            "limited_by": limited_by,
        }


def find_safe_range(bench: Bench) -> SafeRange:
    """Try each signal's whole recorded range on the model, and less until the model takes it."""
    gains, tracked, takes = bench.gains, bench.tracked, _Judge(bench).takes
    ends, names = _setpoint_range(bench), [signal.name for signal in gains.outputs]

    def reach(kind: str, index: int, most: float, is_inside: bool) -> Reach:
        tasks = partial(tasks_of, bench, kind, index)
        return _largest(lambda size: all(map(takes, tasks(size))), most, is_inside)

    step, start, setpoints, rooms = {}, {}, {}, _push_rooms(bench)
    for index, name in enumerate(names):
        if index in tracked:
            low, high = ends[:, index].tolist()
            step[name] = reach("step", index, high - low, is_inside=True)
            start[name] = reach("start", index, high - low, is_inside=True)
            setpoints[name] = _ends(bench, index, step[name].size)
        elif np.isfinite(bench.max_error[index]) and bench.plant.can_lean(index):
            start[name] = reach("start", index, np.ptp(bench.recorded[:, index]), is_inside=False)
    push = {}
    for index, (name, values) in enumerate(bench.basis.logged.inputs):
        found = reach("push", index, min(np.ptp(values), rooms[index]), is_inside=False)
        push[name] = Reach(found.size, found.is_logged and bool(np.ptp(values) <= rooms[index]))
    return SafeRange(step, push, start, setpoints, push_ticks(gains.dt) * gains.dt)


def tasks_of(bench: Bench, kind: str, index: int, size: float) -> list[Task]:
    """Return a step, a push or a start of this size on one signal, in both directions."""
    gains, home = bench.gains, bench.home
    if kind == "push":
        push = size * np.eye(len(gains.inputs))[index]
        return [Task(gains, home, home, push=side * push) for side in (1, -1)]
    if index not in bench.tracked:
        lean = size * np.eye(len(gains.outputs))[index]
        return [Task(gains, home, home, lean=side * lean, is_cold=True) for side in (1, -1)]
    low, high = (
        np.where(np.equal(bench.tracked, index), e, home) for e in _ends(bench, index, size)
    )
    return [Task(gains, *way, is_cold=kind == "start") for way in ((low, high), (high, low))]


def _push_rooms(bench: Bench) -> Array:
    """Return the load that each input can cancel, if the robot can topple; else infinity.

    A larger one opens the loop, and what then catches the robot is not in a linear model.
    """
    gains, holding = bench.gains, bench.plant.holding(bench.home)
    rooms = np.minimum(gains.input_max - holding, holding - gains.input_min)
    return np.where(can_topple(gains), rooms, np.inf)


def _setpoint_range(bench: Bench) -> Array:
    """Return the recorded range, but clear of the envelope by an acceptable error."""
    low, high = bench.basis.problem.spec.envelope
    clear = np.minimum(bench.max_error, np.ptp(bench.recorded, axis=0) * BACK)
    ends = np.clip(_dwelt(bench), low + clear, high - clear)
    middle = np.clip(bench.gains.output_offset, *ends)
    reach = np.array([_ANGLE_REACH * s.period / (2 * np.pi) or np.inf for s in bench.gains.outputs])
    return np.asarray(np.clip(ends, middle - reach, middle + reach))


def _dwelt(bench: Bench) -> Array:
    """Return the recorded range. Where a robot can topple, its brief peaks do not count.

    A balancer that was shaken through a fast turn may not stay up in one that lasts.
    """
    gains, values = bench.gains, bench.basis.logged.outputs.values
    if not can_topple(gains):
        return bench.recorded
    means = uniform_filter1d(values, max(round(_DWELL / gains.dt), 1), axis=0)
    held = np.array([means.min(axis=0), means.max(axis=0)])
    return np.asarray(np.clip(bench.recorded, *(2 * held - means.mean(axis=0))))


def _ends(bench: Bench, index: int, size: float) -> tuple[float, float]:
    """Return two setpoints so far apart. They close in on the operating point as that shrinks."""
    ends = _setpoint_range(bench)[:, index]
    middle = np.clip(bench.gains.output_offset[index], *ends)
    low, high = middle + (ends - middle) * size / max(np.ptp(ends), 1e-300)
    return float(low), float(high)


def _largest(takes: Callable[[float], bool], most: float, is_inside: bool) -> Reach:
    """Search downward. What stays inside the log needs no reserve, unless the model refuses it."""
    size = most if is_inside else most / RESERVE
    if most <= 0 or takes(size):
        return Reach(float(max(most, 0.0)), is_logged=True)
    for _ in range(_HALVINGS):
        size /= 2
        if takes(size):
            for depth in range(1, _BISECTIONS + 1):
                larger = size * 2 ** (0.5**depth)
                size = larger if takes(larger) else size
            return Reach(float(RESERVE * size), is_logged=False)
    return Reach(0.0, is_logged=False)


class _Judge:
    """Tells whether the model comes back, with no fault, and without going where it is unknown."""

    def __init__(self, bench: Bench) -> None:
        basis, gains, outward = bench.basis, bench.gains, np.array([[-1], [1]])
        errors = _ERRORS * bench.max_error
        known = bench.recorded + outward * np.maximum(np.ptp(bench.recorded, axis=0), errors)
        envelope = basis.problem.spec.envelope
        if gains.tracking:
            # A tilt is linear as far as its sine is, however little of that the log shows.
            upright = gains.output_offset + outward * TILT
            is_tilt = tilts_of(basis) & np.isfinite(gains.tracking.envelope).all(axis=0)
            wider = outward * np.maximum(outward * known, outward * upright)
            known = np.where(is_tilt, wider, known)
            is_default = np.isinf(envelope).all(axis=0) & is_tilt
            widest = outward * np.maximum(outward * gains.tracking.envelope, outward * upright)
            envelope = np.where(is_default, widest, envelope)
        self._bench, self._bounds = bench, np.clip(known, *envelope)

        # Without an integral, friction and a deadband leave an error for good.
        loop, stuck = load_loop(bench.plant.linear, gains), basis.loads.friction
        steady = loop.C @ np.linalg.pinv(np.eye(len(loop.A)) - loop.A) @ loop.B
        left = np.abs(steady[: len(gains.outputs)]) @ (stuck + basis.loads.deadband)
        self._band = bench.max_error + left

    def takes(self, task: Task) -> bool:
        bench = self._bench
        return bench.run(task, bench.law, self._band, share=BACK, bounds=self._bounds).is_back
