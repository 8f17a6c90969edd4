"""What a topic offers, learnt from its messages in a bag or on the network."""

import math
import re
from array import array
from typing import Any

import numpy as np

from ddlqg_ros.errors import SignalError
from ddlqg_ros.logs.source import Stream
from ddlqg_ros.signals.field import parse_field
from ddlqg_ros.signals.message import FieldReader, numeric_paths

_SURVEYED_DENSELY = 200
_NO_SIGNALS = re.compile(
    r"(rcl_interfaces|visualization_msgs)/.*|.*/srv/.*"
    r"|.*/((Compressed)?Image|CameraInfo|PointCloud2?|LaserScan|OccupancyGrid|Path)"
)


def may_hold_signals(message_type: str) -> bool:
    """Tell whether a type is worth decoding in search of signals, unlike an image or a scan."""
    return _NO_SIGNALS.fullmatch(message_type) is None


class TopicSurvey:
    """Collects the stamps of one topic, and the range of each signal in some of its messages."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.stamps = array("q")
        self.problem = ""
        self._next = 1
        self._readers: dict[str, FieldReader] = {}
        self._ranges: dict[str, tuple[float, float]] = {}

    def is_due(self) -> bool:
        """Tell whether to take the latest message: all at first, and then ever fewer."""
        count = len(self.stamps)
        if self.problem or count < self._next:
            return False
        self._next = count + 1 + count // _SURVEYED_DENSELY
        return True

    def take(self, message: Any) -> None:
        """Widen the ranges by a message's numbers."""
        for path in numeric_paths(message):
            name = f"{self.topic}:{path}"
            try:
                if name not in self._readers:
                    self._readers[name] = FieldReader(parse_field(name))
                value = self._readers[name].read(message)
            except SignalError:  # a joint or a topic whose name the syntax cannot spell
                continue
            if value is not None and math.isfinite(value):
                low, high = self._ranges.get(name, (math.inf, -math.inf))
                self._ranges[name] = (min(low, float(value)), max(high, float(value)))

    def stream(self, message_type: str) -> Stream:
        """Return what was collected."""
        stamps = np.sort(np.frombuffer(self.stamps, dtype=np.int64))
        return Stream(self.topic, message_type, stamps, self._ranges, self.problem)
