"""The latest value of each signal, kept up to date from live messages."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.signals.field import parse_field
from ddlqg_ros.signals.message import FieldReader
from ddlqg_ros.signals.signal import Signal


class SignalReader:
    """Follows measured signals over any number of topics.

    Attributes:
        signals: The signals, in the order of :meth:`values`.
        fields: The fields that they are made of, each once.
        topics: The topics to subscribe to, as the signals spell them.
    """

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.signals = tuple(signals)
        self.fields = tuple(dict.fromkeys(field for s in signals for field in s.fields))
        self._readers: dict[str, list[tuple[int, FieldReader]]] = {}
        for slot, field in enumerate(map(parse_field, self.fields)):
            self._readers.setdefault(field.topic, []).append((slot, FieldReader(field)))
        self.topics = tuple(self._readers)
        self._slots = [[self.fields.index(field) for field in s.fields] for s in signals]
        self._values = [math.nan] * len(self.fields)
        self._times = [-math.inf] * len(self.fields)

    def update(self, topic: str, message: Any, time: float) -> bool:
        """Take what a message holds, and tell whether that was anything. A NaN is taken too.

        Raises:
            SignalError: The message's type has no such field.
        """
        found = False
        for slot, reader in self._readers[topic]:
            value = reader.read(message)
            if value is not None:
                self._values[slot] = float(value)
                self._times[slot] = time
                found = True
        return found

    def values(self) -> Array:
        """Return the signals, (signals,). One that has not arrived whole is NaN."""
        totals = []
        for signal, slots in zip(self.signals, self._slots, strict=True):
            total = signal.offset
            for scale, slot in zip(signal.scales, slots, strict=True):
                total += scale * self._values[slot]
            totals.append(total)
        return np.array(totals)

    def times(self) -> list[float]:
        """Return, for each signal, the time given with its oldest field; −∞ if one is missing."""
        return [min(self._times[slot] for slot in slots) for slots in self._slots]

    def oldest(self) -> float:
        """Return the earliest of :meth:`times`."""
        return min(self._times)

    def missing(self) -> list[str]:
        """List the fields that no message has held yet."""
        return [f for f, time in zip(self.fields, self._times, strict=True) if time == -math.inf]
