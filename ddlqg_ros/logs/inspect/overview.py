"""What a log holds: its signals, rates and gaps, and which signals to try."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.logs.align.samples import sample_topics
from ddlqg_ros.logs.align.series import GAP_PERIODS, Rhythm
from ddlqg_ros.logs.formats import Paths, open_log
from ddlqg_ros.logs.inspect.guess import (
    BY_NAMES,
    MOST_CANDIDATES,
    Guess,
    candidates,
    guess_from_data,
    guess_signals,
    has_typed_sensors,
)
from ddlqg_ros.logs.inspect.leads import Leads
from ddlqg_ros.logs.inspect.traces import surveyed
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import NANOSECONDS, Log, Stream

# A bag with more messages is not decoded again for the sake of a guess.
_MOST_DECODED = 200_000


@dataclass(frozen=True)
class StreamSummary:
    """A topic, or the columns of a table that are filled together.

    Attributes:
        topic: Its name; empty for a table.
        type: Its message type.
        count: How many messages or rows it has.
        rate: Their rate in Hz; None for fewer than two.
        regular: Whether they come at a steady rate.
        gaps: The start and the length of each silence of a regular stream, in seconds.
        signals: The least and the greatest value of each signal.
        problem: Why it cannot be read, if so.
    """

    topic: str
    type: str
    count: int
    rate: float | None
    regular: bool
    gaps: list[tuple[float, float]]
    signals: dict[str, tuple[float, float]]
    problem: str

    @classmethod
    def of(cls, stream: Stream, origin: int) -> "StreamSummary":
        """Summarise a stream. Times are counted from ``origin``, in nanoseconds."""
        times = (np.unique(stream.stamps) - origin).astype(np.float64)
        rhythm = Rhythm.of(times)
        silences = np.diff(times)
        regular = rhythm.regular and rhythm.error <= 0.05 * rhythm.period
        before = np.flatnonzero(regular & (silences > GAP_PERIODS * rhythm.period))
        return cls(
            stream.name,
            stream.message_type,
            len(stream.stamps),
            1 / rhythm.seconds if len(times) > 1 else None,
            regular,
            [(times[i] / NANOSECONDS, silences[i] / NANOSECONDS) for i in before],
            stream.ranges,
            stream.problem,
        )


@dataclass(frozen=True)
class Overview:
    """A whole log. ``duration`` is in seconds, and ``inputs`` and ``outputs`` are a guess.

    ``basis`` says in a sentence what that rests on, or why there is none.
    """

    format: str
    duration: float
    streams: list[StreamSummary]
    inputs: list[str]
    outputs: list[str]
    notes: list[str]
    basis: str = ""


def overview_of(path: Paths, options: ReadOptions) -> Overview:
    """Read through a log once."""
    with open_log(path, options) as log:
        streams = log.survey()
        controllers, notes = sample_topics(log), list(log.notes)
        for controller in controllers:
            next(stream for stream in streams if stream.name == controller.topic).ranges.clear()
            names = ", ".join(controller.names)
            notes.append(f"{controller.topic} holds a controller's samples of {names}.")
        if len(controllers) == 1:
            groups = controllers[0].layout.inputs, controllers[0].layout.outputs
            inputs, outputs = ([signal.name for signal in group] for group in groups)
            guess = Guess(inputs, outputs, "The signals below are the controller's own.")
        else:
            guess = _guess(log, streams)
    ends = [int(stream.stamps[end]) for stream in streams if len(stream.stamps) for end in (0, -1)]
    first, last = min(ends, default=0), max(ends, default=0)
    summaries = [StreamSummary.of(stream, first) for stream in streams]
    duration = (last - first) / NANOSECONDS
    return Overview(
        log.format, duration, summaries, guess.inputs, guess.outputs, notes, guess.basis
    )


def _guess(log: Log, streams: list[Stream]) -> Guess:
    roles = candidates(streams)
    is_typed = has_typed_sensors(streams, roles)
    if len(roles) > MOST_CANDIDATES and not is_typed:
        return Guess(
            [], [], f"With {len(roles)} signals that change, it cannot tell which to take."
        )
    unread = (s for s in streams if not s.values and not roles.keys().isdisjoint(s.ranges))
    if 1 < len(roles) <= MOST_CANDIDATES and sum(len(s.stamps) for s in unread) < _MOST_DECODED:
        with suppress(DdlqgError):
            return guess_from_data(roles, Leads(surveyed(log, streams, list(roles))), is_typed)
    inputs, outputs = guess_signals(streams)
    missing = "measurement" if inputs else "command"
    lack = f"No signal looks like a {missing} that changes."
    return Guess(inputs, outputs, BY_NAMES if inputs and outputs else lack)
