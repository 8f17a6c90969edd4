"""From a log to an :class:`Experiment`."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.logs.align.assemble import rows_from_fields
from ddlqg_ros.logs.align.samples import rows_from_samples
from ddlqg_ros.logs.formats import Paths, open_log
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.wraps import with_wraps
from ddlqg_ros.settings.config import Config
from ddlqg_ros.signals.signal import Signal

Names = str | Signal | Sequence[str | Signal]

_UNEXCITED = "none"


def load_experiment(
    path: Paths,
    inputs: Names,
    outputs: Names,
    states: Names | None = None,
    time: str | None = None,
    rate: float | None = None,
    *,
    excitation: Names | None = None,
    start: float | None = None,
    end: float | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    clock: str = "auto",
    encoding: str | None = None,
    wrap: Mapping[str, float] | None = None,
) -> Experiment:
    """Read a bag, a table, or several tables that share a clock.

    Args:
        path: A file or a bag's folder; or a list or a folder of tables, which are joined by time.
        inputs: The commands: ``/topic:field.path``, column names, or the names that a collector's
            bag has for them.
        outputs: The measurements.
        states: The full state, if it was logged.
        time: The time column of a CSV file; found if left out. ``"none"`` takes the rows as evenly
            spaced at ``rate``.
        rate: The control rate in Hz. If left out, that of the commands or of the slowest sensor.
        excitation: For each input, the test signal that was added to it, in the input's unit, or
            ``"none"``. A collector's bag knows its own.
        start: Leave out what comes earlier, in seconds from the signals' first sample.
        end: Leave out what comes later.
        time_unit: ``s``, ``ms``, ``us``, ``ns``, ``min``, ``h`` or ``d``, for a time with no unit.
        decimal: ``point`` or ``comma``, where ``1,234`` may be read in two ways.
        date_order: ``dmy`` or ``mdy``, where ``01/02/2024`` may be.
        clock: ``bag`` to ignore header stamps, or ``header`` to take them as they stand.
        encoding: That of a text file which is not in UTF-8, UTF-16, UTF-32 or Windows-1252.
        wrap: The period of each output or state that wraps, by name; 0 for one that does not.

    Returns:
        The experiment. Its ``notes`` say what was done to the log.

    Raises:
        DdlqgError: The log cannot be read, can be read in two ways, or lacks a signal.
    """
    options = ReadOptions(time, rate, start, end, time_unit, decimal, date_order, clock, encoding)
    commands, read = _signals(inputs, "input"), _signals(outputs, "output")
    measured = [*read, *(_signals(states, "state") if states else ())]
    measured = _wrapping(measured, wrap or {})
    shaking = [] if excitation is None else _excitation(excitation, len(commands))
    with open_log(path, options) as log:
        commands, measured, found = rows_from_samples(
            log, commands, measured, options, raw=bool(shaking)
        )
        rows, dt = found or rows_from_fields(log, commands, measured, shaking, options)
    measured = with_wraps(rows, measured, log.notes)
    count, (u, feedforward, shaken) = len(read), np.hsplit(rows.commands, 3)
    return Experiment(
        u,
        rows.measurements[:, :count],
        rows.measurements[:, count:] if measured[count:] else None,
        dt,
        inputs=commands,
        outputs=measured[:count],
        states=measured[count:],
        breaks=rows.breaks(log.notes),
        notes=list(dict.fromkeys(log.notes)),
        feedforward=feedforward,
        excitation=shaken,
        setpoints=None if rows.setpoints is None else rows.setpoints[:, :count],
    )


def load_configured(path: Paths, config: Config, **keywords: Any) -> Experiment:
    """Read a config's signals from a log. The keywords are those of :func:`load_experiment`."""
    stated: dict[str, Any] = {
        group: [config.signal(name) for name in getattr(config, group)]
        for group in ("inputs", "outputs", "states")
    }
    return load_experiment(path, **{**stated, "time": config.time, "rate": config.rate, **keywords})


def _wrapping(signals: list[Signal], periods: Mapping[str, float]) -> list[Signal]:
    names = [signal.name for signal in signals]
    if not isinstance(periods, Mapping):
        raise SettingError(f"wrap cannot be {periods!r:.40}.", "Give it as {'angle': 360}.")
    for name, period in periods.items():
        if name not in names:
            raise SettingError(
                f"wrap names {name!r}, no output or state.", suggest(str(name), names)
            )
        if not (isinstance(period, numbers.Real) and 0 <= period < np.inf):
            raise SettingError(f"{name} cannot wrap at {period!r:.40}.", "Give its period, or 0.")
    return [replace(s, wrap=float(periods[s.name])) if s.name in periods else s for s in signals]


def _listed(names: Names) -> list[str | Signal]:
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def _excitation(names: Names, inputs: int) -> list[Signal | None]:
    signals = [_signals([name], "excitation")[0] for name in _listed(names)]
    if len(signals) != inputs:
        raise SettingError(
            f"The inputs and the excitation signals differ in number: {inputs} and {len(signals)}.",
            f"Name one for each input, in order, with {_UNEXCITED!r} for one that had none.",
        )
    return [None if signal.name == _UNEXCITED else signal for signal in signals]


def _signals(names: Names, role: str) -> list[Signal]:
    listed = _listed(names)
    if not listed or not all(isinstance(name, str | Signal) for name in listed):
        raise SettingError(
            f"No {role} is named." if not listed else f"The {role}s must be given by name.",
            f"Give --{role}, or list {role}s in the config. 'ddlqg inspect LOG' shows the names.",
        )
    signals = [name if isinstance(name, Signal) else Signal.of(name) for name in listed]
    # Gains designed from arrays know their signals by name alone.
    signals = [
        s if s.fields else replace(s, fields=(s.name,), scales=(1.0,), offset=0.0) for s in signals
    ]
    if len({signal.name for signal in signals}) < len(signals):
        raise SettingError(f"One {role} is named twice.", f"Name each {role} once.")
    return signals
