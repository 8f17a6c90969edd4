"""The controller's ``samples`` topic in a bag: inputs and outputs that need no aligning."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError, SignalError, suggest
from ddlqg_ros.logs.align.resample import whole_ratio
from ddlqg_ros.logs.align.rows import Rows
from ddlqg_ros.logs.align.series import GAP_PERIODS
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import NANOSECONDS, Integers, Log
from ddlqg_ros.runtime.wire.samples import Mode, SampleLayout, TickRecord
from ddlqg_ros.signals.commands import FLOAT_ARRAY, Mixer
from ddlqg_ros.signals.signal import Signal

# The parts of a command that follow the inputs in the rows' commands, in this order.
TERMS = ("feedforward", "excitation")


@dataclass(frozen=True)
class _Match:
    """A wanted signal, as ``factor · column + constant`` of a logged one."""

    column: int
    factor: float = 1.0
    constant: float = 0.0


@dataclass(frozen=True)
class Term:
    """What was added to one command field, at the bag's stamps of a controller's samples."""

    stamps: Integers
    values: Array
    dt: float

    def at(self, stamps: Integers) -> Array:
        """Return the term in the commands with these stamps. Each has a sample sent with it."""
        order = np.argsort(self.stamps, kind="stable")
        own = self.stamps[order]
        nearest = np.searchsorted(own[:-1] + np.diff(own) // 2, stamps)
        is_near = np.abs(own[nearest] - stamps) <= GAP_PERIODS * self.dt * NANOSECONDS
        return np.where(is_near, self.values[order][nearest], 0.0)


@dataclass(frozen=True)
class SampleTopic:
    """One controller's samples."""

    topic: str
    label: str
    layout: SampleLayout

    @property
    def measured(self) -> tuple[Signal, ...]:
        """The outputs, and then the states."""
        return (*self.layout.outputs, *self.layout.states)

    @property
    def names(self) -> list[str]:
        """The names of all its signals."""
        return [signal.name for signal in (*self.layout.inputs, *self.measured)]

    def named(self, signal: Signal) -> Signal:
        """Give a signal that is only a name the sources that the controller had for it."""
        logged = {s.name: s for s in (*self.layout.inputs, *self.measured)}
        if signal.name in logged and signal.fields == (signal.name,) and signal.scales == (1.0,):
            own = logged[signal.name]
            wrap = own.wrap if signal.wrap is None else signal.wrap
            return replace(own, angle=signal.angle or own.angle, wrap=wrap)
        return signal

    def holds(self, inputs: Sequence[Signal], measured: Sequence[Signal]) -> bool:
        """Tell whether the samples give all these signals."""
        return None not in self._matches(inputs, measured)

    def read(
        self, log: Log, inputs: Sequence[Signal], measured: Sequence[Signal]
    ) -> tuple[Rows, Array]:
        """Return the ticks on which the controller drove the robot, and their times in seconds.

        A stopped robot is left out too: it may have fallen, or be in someone's hands. The rows'
        commands are the inputs, and then each of their ``TERMS``.
        """
        samples, _ = self._samples(log)
        matches = [match for match in self._matches(inputs, measured) if match]
        u = _take(samples.input, matches[: len(inputs)])
        changes = [replace(match, constant=0) for match in matches[: len(inputs)]]
        added = [_take(np.nan_to_num(getattr(samples, kind)), changes) for kind in TERMS]
        y = _take(np.hstack([samples.output, samples.state]), matches[len(inputs) :])
        aimed = np.nan_to_num(np.hstack([samples.setpoint, 0 * samples.state]))
        setpoints = _take(aimed, matches[len(inputs) :])
        steps = np.diff(samples.time, prepend=samples.time[:1])
        lost = np.diff(samples.tick, prepend=samples.tick[:1] - 1) != 1
        paused = (steps < 0) | (steps > GAP_PERIODS * self.layout.dt)
        never = np.zeros(len(u), dtype=bool)
        driving = (samples.commanded == 1) & (samples.mode != Mode.DISABLED)
        keep = driving & np.isfinite(u).all(axis=1) & np.isfinite(y).all(axis=1)
        times = np.cumsum(np.maximum(steps, 0))
        rows = Rows(np.hstack([u, *added]), y, lost | paused, never, never, setpoints)
        return rows.where(keep), times[keep]

    def terms(self, log: Log, fields: Sequence[str]) -> dict[tuple[str, str], Term]:
        """Return what was added to the raw command fields, by the kind of term and the field."""
        mixer = Mixer(self.layout.inputs)
        own = self._in_namespace(mixer.fields)
        columns = {f: own.index(full) for f in fields if (full := _in_log(log, f)) in own}
        if not columns:
            return {}
        samples, stamps = self._samples(log)
        found = {}
        for kind in TERMS:
            added = np.nan_to_num(getattr(samples, kind)) * (samples.commanded == 1)[:, None]
            in_fields = mixer.to_fields(added) - mixer.to_fields(np.zeros_like(added))
            for field, column in columns.items():
                if in_fields[:, column].any():
                    found[kind, field] = Term(stamps, in_fields[:, column], self.layout.dt)
        return found

    def _samples(self, log: Log) -> tuple[TickRecord, Integers]:
        """Return all samples, and the bag's stamp of each."""
        size, numbers, stamps = self.layout.size, bytearray(), []
        for _, stamp, message in log.messages([self.topic]):
            if len(message.data) == size and _label_of(message) == self.label:
                numbers += message.data.astype(np.float64).tobytes()
                stamps.append(stamp)
        samples = self.layout.unpack(np.frombuffer(numbers).reshape(-1, size))
        return samples, np.array(stamps, dtype=np.int64)

    def _matches(self, inputs: Sequence[Signal], measured: Sequence[Signal]) -> list[_Match | None]:
        return [
            *(self._match(signal, self.layout.inputs, is_input=True) for signal in inputs),
            *(self._match(signal, self.measured, is_input=False) for signal in measured),
        ]

    def _match(self, wanted: Signal, logged: Sequence[Signal], is_input: bool) -> _Match | None:
        wanted = self.named(wanted)
        fields = self._in_namespace(wanted.fields)
        for column, signal in enumerate(logged):
            if self._in_namespace(signal.fields) != fields:
                continue
            if (signal.scales, signal.offset) == (wanted.scales, wanted.offset):
                return _Match(column)
            sharing = [s for s in logged if fields[0] in self._in_namespace(s.fields)]
            if len(fields) > 1 or 0 in (*signal.scales, *wanted.scales):
                continue
            if not is_input:
                factor = wanted.scales[0] / signal.scales[0]
                return _Match(column, factor, wanted.offset - factor * signal.offset)
            if len(sharing) == 1:
                factor = signal.scales[0] / wanted.scales[0]
                return _Match(column, factor, factor * signal.offset - wanted.offset)
        return None

    def _in_namespace(self, fields: Sequence[str]) -> list[str]:
        """Spell fields with full topic names, in the controller's namespace."""
        namespace = self.topic.rpartition("/")[0]
        return [f if f.startswith("/") else f"{namespace}/{f}" for f in fields]


def sample_topics(log: Log) -> list[SampleTopic]:
    """Find the samples of every controller in a bag, in whichever namespace."""
    found = []
    for topic, message_type in log.types.items():
        if message_type == FLOAT_ARRAY and "samples" in topic.rpartition("/")[2]:
            with closing(log.messages([topic])) as messages:
                label = next((_label_of(message) for _, _, message in messages), "")
            if SampleLayout.is_label(label):
                found.append(SampleTopic(topic, label, SampleLayout.from_label(label)))
    return found


def rows_from_samples(
    log: Log, inputs: list[Signal], measured: list[Signal], options: ReadOptions, *, raw: bool
) -> tuple[list[Signal], list[Signal], tuple[Rows, float] | None]:
    """Complete the signals from a controller's samples, and take the rows too if they serve.

    ``raw`` says that they do not, because more is wanted of the log than they hold.
    """
    topics = sample_topics(log)
    holding = [topic for topic in topics if topic.holds(inputs, measured)]
    if len(holding) > 1:
        raise SignalError(
            f"The signals are in the samples of several robots: {[t.topic for t in holding]}.",
            "Give each signal by its source, with the robot's namespace in the topic.",
        )
    if len(namers := holding or topics) == 1:
        inputs, measured = list(map(namers[0].named, inputs)), list(map(namers[0].named, measured))
    if unknown := [f for s in (*inputs, *measured) for f in s.fields if topics and ":" not in f]:
        known = [name for topic in topics for name in topic.names]
        raise SignalError(f"The bag has no signal {unknown[0]!r}.", suggest(unknown[0], known))
    found = (
        _ticks_between(log, holding[0], inputs, measured, options) if holding and not raw else None
    )
    return inputs, measured, found


def logged_terms(log: Log, fields: Sequence[str]) -> dict[tuple[str, str], Term]:
    """Find what a controller's samples say was added to these raw commands."""
    found: dict[tuple[str, str], Term] = {}
    for topic in sample_topics(log):
        found |= topic.terms(log, fields)
    if fed := [field for kind, field in found if kind == "feedforward"]:
        log.notes.append(f"The controller's feedforward was taken out of {', '.join(fed)}.")
    return found


def _ticks_between(
    log: Log, topic: SampleTopic, inputs: list[Signal], measured: list[Signal], options: ReadOptions
) -> tuple[Rows, float] | None:
    """Return the rows from start to end at the wanted rate, and their period, if there are any."""
    dt = 1 / options.rate if options.rate else topic.layout.dt
    count = whole_ratio(dt, topic.layout.dt)
    rows, times = topic.read(log, inputs, measured)
    if count is None or len(rows) == 0:
        why = "are at another rate" if len(rows) else "show that it never drove the robot"
        log.notes.append(f"The controller's samples {why}, so the raw topics were read.")
        return None
    rows = rows.where((times >= (options.start or 0)) & (times <= (options.end or np.inf)))
    if len(rows) == 0:
        raise DataError(
            f"No sample lies between --start and --end: they span {times[-1]:.6g} s.",
            "Give both in seconds from the log's start.",
        )
    return rows.every(count), dt


def _in_log(log: Log, field: str) -> str:
    topic, _, path = field.partition(":")
    return f"{log.topic_named(topic)}:{path}"


def _label_of(message: Any) -> str:
    return str(message.layout.dim[0].label) if message.layout.dim else ""


def _take(columns: Array, matches: Sequence[_Match]) -> Array:
    return np.column_stack([m.factor * columns[:, m.column] + m.constant for m in matches])
