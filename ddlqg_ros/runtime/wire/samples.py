"""The layout of the ``samples`` topic: what the controller read and applied on one tick.

A sample is a ``Float64MultiArray``. The label of its one dimension is a JSON object that holds the
format's name and version, the period and the signals, so a bag explains itself. Its numbers are:

===========  =========  ==========================================================================
tick         1          Counts up by one, so a lost sample shows.
time         1          ROS time, in seconds. In lock-step, the measurement's stamp.
mode         1          A :class:`Mode`. A robot that is held is under the baseline.
commanded    1          1 if a command was published on this tick.
fault        1          1 while a fault is latched.
experiment   1          The id of the experiment that excites this tick, or 0.
progress     1          The share of that experiment that is done, up to 1 on its last tick.
command      an input   What was published, after the limits. NaN if nothing was.
feedforward  an input   The user's term in it.
excitation   an input   The experiment's or the trial's term in it, before the limits.
output       an output  What was read before the command was computed. NaN if it is missing.
setpoint     an output  What the acting controller aimed for on this tick: the moving reference.
state        a state    The logged state. NaN if it is missing or stale.
===========  =========  ==========================================================================
"""

import enum
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import GainsError, LogError
from ddlqg_ros.law.gains_file import signal_from_document, signal_to_document
from ddlqg_ros.signals.signal import Signal

TOPIC = "samples"
FORMAT = "ddlqg_samples"
VERSION = 1

_SCALARS = 7
_GROUPS = ("inputs", "outputs", "states")


class Mode(enum.IntEnum):
    """Which controller drives the robot."""

    DISABLED = 0
    BASELINE = 1
    SHADOW = 2
    ACTIVE = 3
    TRIAL = 4


@dataclass(frozen=True, eq=False)
class TickRecord:
    """The columns of one sample or of many, in the order of the module's table."""

    tick: Array
    time: Array
    mode: Array
    commanded: Array
    fault: Array
    experiment: Array
    progress: Array
    command: Array
    feedforward: Array
    excitation: Array
    output: Array
    setpoint: Array
    state: Array

    @property
    def input(self) -> Array:
        """What a design takes as u: the user's feedforward counts as part of the plant."""
        return self.command - self.feedforward


@dataclass(frozen=True)
class SampleLayout:
    """The period and the signals of a stream of samples."""

    dt: float
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    states: tuple[Signal, ...] = ()

    @property
    def size(self) -> int:
        """How many numbers a sample has."""
        return _SCALARS + 3 * len(self.inputs) + 2 * len(self.outputs) + len(self.states)

    @cached_property
    def label(self) -> str:
        """The text for ``layout.dim[0].label``."""
        groups = {name: [signal_to_document(s) for s in getattr(self, name)] for name in _GROUPS}
        header = {"format": FORMAT, "version": VERSION, "dt": self.dt, **groups}
        return json.dumps(header, separators=(",", ":"))

    @staticmethod
    def is_label(label: str) -> bool:
        """Tell whether a label marks samples of any version."""
        return label.startswith(f'{{"format":"{FORMAT}"')

    @classmethod
    def from_label(cls, label: str) -> "SampleLayout":
        """Read the layout from a sample's label."""
        try:
            header = json.loads(label)
            if (header["format"], header["version"]) == (FORMAT, VERSION):
                groups = (tuple(map(signal_from_document, header[name])) for name in _GROUPS)
                return cls(float(header["dt"]), *groups)
        except (ValueError, KeyError, TypeError, RecursionError, GainsError):
            pass
        raise LogError(
            f"The samples are not labelled as {FORMAT}, version {VERSION}.",
            "Read them with the release of ddlqg_ros that recorded them.",
        )

    def unpack(self, data: Any) -> TickRecord:
        """Split one sample, (size,), or many, (samples, size), into their columns."""
        rows = np.asarray(data, dtype=np.float64)
        if rows.shape[-1:] != (self.size,):
            raise LogError(
                f"The samples have shape {rows.shape}, but their label says {self.size} numbers.",
                "Record one controller's samples, with one config, in each bag.",
            )
        m, p = len(self.inputs), len(self.outputs)
        scalars, *vectors = np.split(rows, np.cumsum([_SCALARS, m, m, m, p, p]), axis=-1)
        return TickRecord(*np.moveaxis(scalars, -1, 0), *vectors)
