"""Evenly sampled inputs and outputs: what a design starts from."""

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddlqg_ros.arrays import Array, as_array
from ddlqg_ros.errors import DataError, suggest
from ddlqg_ros.signals.signal import Signal


class Experiment:
    """One recording. Rows are samples, and ``u[t]`` is applied after ``y[t]`` is read.

    Args:
        u: The inputs, (samples, inputs). A flat array is one signal.
        y: The outputs, (samples, outputs).
        x: The full state, (samples, states), if it was logged.
        dt: The sample period, in seconds.
        inputs: A name for each input; ``u1``, ``u2``, ... if left out.
        outputs: A name for each output.
        states: A name for each state.
        angles: The outputs and states that wrap at a full turn, by name, or a flag for each
            output. They are unwrapped here.
        breaks: The rows at which the recording starts anew. Nothing is joined across one.
        notes: What the reader did to the log that the user should know, as sentences.
        feedforward: What was added to u before the limits, in u's shape; zero if left out. It
            counts as part of the plant, so u does not include it.
        excitation: The test signal that was added to the commands, in u's shape; u includes it. It
            must not depend on anything measured. None, or all zeros, if it is unknown.
        setpoints: What the recording's controller aimed for, in y's shape, if that is known.
    """

    u: Array
    y: Array
    x: Array | None
    dt: float
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    states: tuple[Signal, ...]
    breaks: tuple[int, ...]
    notes: tuple[str, ...]
    feedforward: Array
    excitation: Array | None
    setpoints: Array | None

    def __init__(
        self,
        u: ArrayLike,
        y: ArrayLike,
        x: ArrayLike | None = None,
        dt: float = 1.0,
        *,
        inputs: Sequence[str | Signal] | None = None,
        outputs: Sequence[str | Signal] | None = None,
        states: Sequence[str | Signal] | None = None,
        angles: Sequence[str] | Sequence[bool] | str | bool | None = None,
        breaks: Sequence[int] | None = None,
        notes: Sequence[str] = (),
        feedforward: ArrayLike | None = None,
        excitation: ArrayLike | None = None,
        setpoints: ArrayLike | None = None,
    ) -> None:
        if not (isinstance(dt, numbers.Real) and 0 < dt < np.inf):
            raise DataError(f"dt is {dt!r}.", "Give the sample period in seconds, above zero.")
        self.dt = float(dt)
        self.u, self.inputs = _columns(u, "u", inputs)
        self.y, self.outputs = _columns(y, "y", outputs)
        self.x, self.states = (None, ()) if x is None else _columns(x, "x", states)
        added = np.zeros_like(self.u) if feedforward is None else feedforward
        self.feedforward = _like(added, "feedforward", self.inputs)
        shaken = None if excitation is None else _like(excitation, "excitation", self.inputs)
        self.excitation = shaken if shaken is not None and shaken.any() else None
        self.setpoints = (
            None if setpoints is None else _like(setpoints, "setpoints", self.outputs, "output")
        )
        others = {"y": self.y, "x": self.x, "feedforward": self.feedforward, "excitation": shaken}
        for name, array in (others | {"setpoints": self.setpoints}).items():
            if array is not None and len(array) != len(self.u):
                raise DataError(
                    f"The shapes do not match: u has {len(self.u)} rows and {name} {len(array)}.",
                    "Give all arrays the same length, with one row for each sample.",
                )
        starts = as_array(() if breaks is None else breaks, "breaks", DataError).ravel()
        self.breaks = tuple(sorted({int(row) for row in starts if 0 < row < len(self.u)}))
        self.notes = tuple(notes)
        wrapped = _angle_names(angles, self.outputs, self.states)
        self.outputs = _unwrap(self.y, self.outputs, wrapped)
        if self.x is not None:
            self.states = _unwrap(self.x, self.states, wrapped)

    def __len__(self) -> int:
        return len(self.u)

    def __repr__(self) -> str:
        return (
            f"Experiment({len(self)} samples at {1 / self.dt:g} Hz, {len(self.inputs)} inputs, "
            f"{len(self.outputs)} outputs, {len(self.states)} states)"
        )

    @property
    def commands(self) -> Array:
        """What the actuators were sent, and what their limits apply to: u plus the feedforward."""
        return self.u + self.feedforward

    def segments(self) -> list[slice]:
        """Return the rows of each unbroken stretch."""
        starts = (0, *self.breaks)
        return [slice(a, b) for a, b in zip(starts, (*self.breaks, len(self)), strict=True)]


def _columns(
    value: Any, letter: str, names: Sequence[str | Signal] | None
) -> tuple[Array, tuple[Signal, ...]]:
    array = as_array(value, letter, DataError)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.size == 0:
        raise DataError(
            f"{letter} has shape {array.shape}.",
            "Give one row for each sample and one column for each signal.",
        )
    if names is None:
        names = [f"{letter}{index + 1}" for index in range(array.shape[1])]
    if len(names) != array.shape[1]:
        raise DataError(
            f"{letter} has {array.shape[1]} columns but {len(names)} names.",
            "Give one name for each column.",
        )
    signals = tuple(name if isinstance(name, Signal) else Signal(str(name)) for name in names)
    if len({signal.name for signal in signals}) < len(signals):
        raise DataError(
            f"Two columns of {letter} have the same name.", "Name each one differently."
        )
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise DataError(
            f"{signals[column].name!r} is NaN or infinite at sample {row}.",
            "Remove those samples, and give the stretches around them as separate experiments.",
            row=int(row),
        )
    return array, signals


def _like(value: Any, name: str, signals: Sequence[Signal], kind: str = "input") -> Array:
    array = as_array(value, name, DataError)
    if (array.shape[1:] or (1,)) != (len(signals),):
        raise DataError(
            f"{name} has shape {array.shape}, for {len(signals)} {kind}s.",
            f"Give one column for each {kind}, with zeros where there is none.",
        )
    return _columns(array, name, [f"the {name} of {signal.name}" for signal in signals])[0]


def _angle_names(angles: Any, outputs: Sequence[Signal], states: Sequence[Signal]) -> set[str]:
    angles = [] if angles is None or angles is False else np.atleast_1d(angles).tolist()
    if all(isinstance(angle, str) for angle in angles):
        known = [signal.name for signal in (*outputs, *states)]
        for name in angles:
            if name not in known:
                raise DataError(f"The angle {name!r} is no output or state.", suggest(name, known))
        return set(angles)
    if len(angles) != len(outputs):
        raise DataError(
            f"angles has {len(angles)} flags for {len(outputs)} outputs.",
            "Give one flag for each output, or the angles' names.",
        )
    return {signal.name for signal, flag in zip(outputs, angles, strict=True) if flag}


def _unwrap(array: Array, signals: Sequence[Signal], names: set[str]) -> tuple[Signal, ...]:
    """Unwrap what wraps, in place, and return the signals with their flags set."""
    flagged = tuple(replace(s, angle=s.angle or s.name in names) for s in signals)
    for column, signal in enumerate(flagged):
        if signal.period:
            array[:, column] = np.unwrap(array[:, column], period=signal.period)
    return flagged
