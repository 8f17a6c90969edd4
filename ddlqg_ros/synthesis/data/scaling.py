"""Experiments as the methods see them: one table of unit-free numbers."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import numpy.typing as npt
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.signals.signal import Signal
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import HasMatrices, System


@dataclass(frozen=True, eq=False)
class ScaledSignals:
    """The inputs, the outputs or the states, and how they were scaled.

    Attributes:
        signals: In the user's order.
        centre: What was subtracted from each, in the user's units.
        to_user: A scaled permutation: ``user = centre + to_user @ scaled``.
        values: All samples in the user's units and order, (samples, signals).
        correction: What is added to them in the rows that models are fitted to.
    """

    signals: tuple[Signal, ...]
    centre: Array
    to_user: Array
    values: Array
    correction: Array | float = 0.0

    def __len__(self) -> int:
        return len(self.signals)

    def __iter__(self) -> Iterator[tuple[str, Array]]:
        return zip(self.names, self.values.T, strict=True)

    @property
    def columns(self) -> npt.NDArray[np.intp]:
        """Which scaled column each signal is."""
        return np.asarray(self.to_user.argmax(axis=1))

    @property
    def from_user(self) -> Array:
        """The inverse of ``to_user``."""
        return np.asarray(np.linalg.inv(self.to_user))

    @property
    def names(self) -> list[str]:
        """The signals' names, in the user's order."""
        return [signal.name for signal in self.signals]

    def name_of(self, column: int) -> str:
        """Return the name of a scaled column."""
        return self.names[int(np.argmax(self.to_user[:, column]))]

    def scale(self, values: Array) -> Array:
        """Turn rows in the user's units into scaled rows."""
        return (values - self.centre) @ self.from_user.T

    def scale_limits(self, distances: Array) -> Array:
        """Scale one distance for each signal, which may be infinite."""
        return np.asarray(distances[self.to_user.argmax(axis=0)] / self.to_user.max(axis=0))

    def unscale(self, values: Array) -> Array:
        """Turn scaled rows into the user's units."""
        return self.centre + values @ self.to_user.T


@dataclass(frozen=True, eq=False)
class ScaledLog:
    """Unbroken stretches of rows ``[y, x, u]``. The sensed signals ``[y, x]`` are called s.

    ``feedforward`` is what was added to the inputs, in the user's units, (samples, inputs).
    ``notes`` say what was done to the log, as sentences. ``log_ends`` are the rows at which each
    of the recordings ends. ``excitation`` is the test signal in the inputs, in the user's units,
    (samples, inputs), and zero where it is unknown. These describe the whole log, even in a part.
    """

    dt: float
    outputs: ScaledSignals
    states: ScaledSignals
    inputs: ScaledSignals
    segments: tuple[Array, ...]
    feedforward: Array
    notes: tuple[str, ...]
    log_ends: tuple[int, ...]
    excitation: Array

    def __len__(self) -> int:
        return sum(len(segment) for segment in self.segments)

    @property
    def sensed(self) -> int:
        """How many columns s has."""
        return len(self.outputs) + len(self.states)

    @property
    def width(self) -> int:
        """How many columns a row has."""
        return self.sensed + len(self.inputs)

    @property
    def sensed_to_user(self) -> Array:
        """Turns a change of the scaled s into the user's units."""
        return np.asarray(linalg.block_diag(self.outputs.to_user, self.states.to_user))

    @property
    def breaks(self) -> npt.NDArray[np.intp]:
        """The rows at which a later segment starts."""
        return np.cumsum([len(segment) for segment in self.segments], dtype=np.intp)[:-1]

    def rows(self, lags: int) -> int:
        """Count the samples that have ``lags`` samples before them in their own segment."""
        return sum(max(len(segment) - lags, 0) for segment in self.segments)

    def part(self, start: float, end: float, lead: int = 0) -> "ScaledLog":
        """Return the samples between two shares of the whole, with ``lead`` samples before."""
        first, last = round(start * len(self)), round(end * len(self))
        pieces, row = [], 0
        for segment in self.segments:
            pieces.append(segment[max(first - lead - row, 0) : max(last - row, 0)])
            row += len(segment)
        return replace(self, segments=tuple(piece for piece in pieces if len(piece)))

    def between(self, first: int, last: int) -> "ScaledLog":
        """Return some rows as a whole log of their own, in the same scale."""
        rows, part = slice(first, last), self.part(first / len(self), last / len(self))
        outputs, states, inputs = (
            replace(g, values=g.values[rows], correction=(g.correction + 0 * g.values)[rows])
            for g in (self.outputs, self.states, self.inputs)
        )
        added = self.feedforward[rows], (), (last - first,), self.excitation[rows]
        return ScaledLog(self.dt, outputs, states, inputs, part.segments, *added)

    def logs(self) -> list["ScaledLog"]:
        """Return each recording as a whole log of its own, in the same scale."""
        return [self.between(*rows) for rows in pairwise((0, *self.log_ends))]

    def rescaled(self, u: Array | None = None, *, centred: bool = True) -> "ScaledLog":
        """Return the whole log with other inputs, or with the signals' means left in."""
        given = self.outputs.values, self.states.values, self.inputs.values if u is None else u
        outputs, states, inputs = (
            replace(_scaled(group.signals, values, centred), correction=group.correction)
            for group, values in zip((self.outputs, self.states, self.inputs), given, strict=True)
        )
        segments = _segments((outputs, states, inputs), self.breaks)
        return replace(self, outputs=outputs, states=states, inputs=inputs, segments=segments)

    def corrected(self, change: Array) -> "ScaledLog":
        """Return the whole log with scaled rows added to its segments, but not to its values."""
        parts = np.hsplit(change, [len(self.outputs), self.sensed])
        outputs, states, inputs = (
            replace(group, correction=part @ group.to_user.T)
            for group, part in zip((self.outputs, self.states, self.inputs), parts, strict=True)
        )
        segments = _segments((outputs, states, inputs), self.breaks)
        return replace(self, outputs=outputs, states=states, inputs=inputs, segments=segments)

    @property
    def scaled_excitation(self) -> Array:
        """The excitation about its mean, in the scale and the order of the scaled inputs."""
        return np.asarray(
            (self.excitation - self.excitation.mean(axis=0)) @ self.inputs.from_user.T
        )

    def unscaled(self, plant: HasMatrices) -> System:
        """Return a scaled plant with its inputs and outputs in the user's units."""
        B, C = plant.B @ self.inputs.from_user, self.outputs.to_user @ plant.C
        return System(plant.A, B, C, np.zeros((len(C), B.shape[1])))

    def digest(self) -> str:
        """Return the SHA-256 of the samples in the user's units."""
        table = np.hstack([self.inputs.values, self.outputs.values, self.states.values])
        return hashlib.sha256(table.astype("<f8").tobytes()).hexdigest()


def gather(experiments: Sequence[Experiment]) -> ScaledLog:
    """Put recordings of the same signals at the same rate into one table.

    Scaled columns have unit variance, and stand in an order that the data decides. Everything
    that follows, seeded draws included, then ignores the user's units and order of signals.
    """
    first = experiments[0]
    for other in experiments[1:]:
        _require_alike(first, other)
    u = np.vstack([experiment.u for experiment in experiments])
    added = np.vstack([experiment.feedforward for experiment in experiments])
    y = np.vstack([_on_first_turn(e.y, first.y, first.outputs) for e in experiments])
    x = np.empty((len(u), 0))
    if first.x is not None:
        logged = [experiment.x for experiment in experiments if experiment.x is not None]
        x = np.vstack([_on_first_turn(states, first.x, first.states) for states in logged])
    groups = _scaled(first.outputs, y), _scaled(first.states, x), _scaled(first.inputs, u)
    lengths = [rows.stop - rows.start for e in experiments for rows in e.segments()]
    notes = tuple(note for experiment in experiments for note in experiment.notes)
    segments = _segments(groups, np.cumsum(lengths)[:-1])
    ends = tuple(np.cumsum([len(experiment) for experiment in experiments]).tolist())
    shaken = [np.zeros_like(e.u) if e.excitation is None else e.excitation for e in experiments]
    return ScaledLog(first.dt, *groups, segments, added, notes, ends, np.vstack(shaken))


def _segments(groups: Sequence[ScaledSignals], breaks: npt.NDArray[np.intp]) -> tuple[Array, ...]:
    rows = np.hstack([group.scale(group.values + group.correction) for group in groups])
    return tuple(np.split(rows, breaks))


def _scaled(signals: tuple[Signal, ...], values: Array, centred: bool = True) -> ScaledSignals:
    centre = values.mean(axis=0) if centred else np.zeros(len(signals))
    spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)
    roughness = np.sum(np.diff(values / spread, axis=0) ** 2, axis=0)
    return ScaledSignals(
        signals, centre, np.diag(spread)[:, np.argsort(roughness, kind="stable")], values
    )


def _on_first_turn(values: Array, first: Array, signals: Sequence[Signal]) -> Array:
    """Move each angle by whole turns to where the first log has it."""
    periods, apart = np.array([s.period for s in signals]), values.mean(0) - first.mean(0)
    return np.asarray(values - periods * np.round(apart / np.where(periods > 0, periods, 1.0)))


def _require_alike(first: Experiment, other: Experiment) -> None:
    for kind in ("inputs", "outputs", "states"):
        ours, theirs = ([s.name for s in getattr(log, kind)] for log in (first, other))
        if ours != theirs:
            raise DataError(
                f"The logs have different {kind}: {ours} and {theirs}.",
                "Give every log the same signals, in the same order.",
            )
    if abs(other.dt / first.dt - 1) > tuned.RATE_MISMATCH:
        raise DataError(
            f"The logs have different rates: {1 / first.dt:g} Hz and {1 / other.dt:g} Hz.",
            "Load them at one rate, with --rate.",
        )
