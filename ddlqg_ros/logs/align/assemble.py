"""From the fields of a log to rows of signals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError, SignalError
from ddlqg_ros.logs.align.clock import to_series
from ddlqg_ros.logs.align.on_change import hold_unchanged
from ddlqg_ros.logs.align.resample import resample
from ddlqg_ros.logs.align.rows import Rows
from ddlqg_ros.logs.align.samples import TERMS, logged_terms
from ddlqg_ros.logs.align.series import Series, evened
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import NANOSECONDS, Log
from ddlqg_ros.signals.commands import Mixer
from ddlqg_ros.signals.signal import Signal


def rows_from_fields(
    log: Log,
    inputs: Sequence[Signal],
    measured: Sequence[Signal],
    excitation: Sequence[Signal | None],
    options: ReadOptions,
) -> tuple[Rows, float]:
    """Return the signals' rows, and the period in seconds.

    The rows' commands are the inputs, and then each of their ``TERMS``. ``excitation`` has an
    entry for each input, or none, which leaves it to the samples of a controller.
    """
    mixer = Mixer(inputs)
    sensors = list(dict.fromkeys(field for signal in measured for field in signal.fields))
    if shared := [field for field in sensors if field in mixer.fields]:
        raise SignalError(
            f"{shared[0]!r} is given both as an input and as a measurement.",
            "Give the commands as inputs, and what the sensors report as outputs.",
        )
    shaking = [field for signal in excitation if signal for field in signal.fields]
    if shared := [field for field in sensors if field in shaking]:
        raise SignalError(
            f"{shared[0]!r} is given both as an excitation and as a measurement.",
            "Give as the excitation the test signal that was added to the commands.",
        )
    logged = logged_terms(log, mixer.fields)
    records = log.read(list(dict.fromkeys([*mixer.fields, *sensors, *shaking])))
    columns = {
        f"the {kind} in {field}": replace(column, values=term.at(records.stamps[column.rows]))
        for (kind, field), term in logged.items()
        for column in [records.columns[field]]
    }
    records = replace(records, columns=records.columns | columns)
    series = to_series(records, sensors, options.clock, log.notes)
    series = _keep_uneven_rows(hold_unchanged(series, sensors, records, log.notes), log.notes)
    period = min(series[field].rhythm.period for field in sensors)
    named = {
        index: _sent_with(series[inputs[index].fields[0]], signal, series, period)
        for index, signal in enumerate(excitation)
        if signal
    }
    terms = [*(series[name] for name in columns), *named.values()]
    rows, dt = resample(
        [_crop(series[field], options, is_held=True) for field in mixer.fields],
        [_crop(series[field], options, is_held=False) for field in sensors],
        options.rate,
        log.notes,
        [_crop(term, options, is_held=True) for term in terms],
    )
    sent, parts, stated = np.hsplit(rows.commands, np.cumsum([len(mixer.fields), len(logged)]))
    without = np.stack([sent] * len(TERMS))
    for (kind, field), part in zip(logged, parts.T, strict=True):
        without[TERMS.index(kind), :, mixer.fields.index(field)] -= part
    commands, u, unshaken = map(mixer.to_inputs, (sent, *without))
    shaken = np.zeros_like(u) if excitation else commands - unshaken
    shaken[:, list(named)] = stated
    _check_mix(mixer, commands, sent, log.notes)
    by_field = dict(zip(sensors, rows.measurements.T, strict=True))
    y = np.column_stack([_sum_of(signal, by_field) for signal in measured])
    return replace(rows, commands=np.hstack([u, commands - u, shaken]), measurements=y), dt


def _sum_of(signal: Signal, by_field: Mapping[str, Array]) -> Array:
    terms = (k * by_field[field] for k, field in zip(signal.scales, signal.fields, strict=True))
    return np.asarray(sum(terms) + signal.offset)


def _sent_with(
    command: Series, excitation: Signal, series: Mapping[str, Series], period: float
) -> Series:
    """Return an excitation at its command's stamps. Its own may be up to half a period later."""
    cuts = command.times + min(command.rhythm.period, period) / 2
    held = {
        field: np.append(0.0, one.values)[np.searchsorted(one.times, cuts)]
        for field in excitation.fields
        for one in [series[field]]
    }
    return Series(excitation.name, command.times, _sum_of(excitation, held))


def _keep_uneven_rows(series: dict[str, Series], notes: list[str]) -> dict[str, Series]:
    """Take signals that were logged together as one row a tick, even if their stamps are wild."""
    first = next(iter(series.values()))
    is_shared = all(np.array_equal(other.times, first.times) for other in series.values())
    times = evened(first) if is_shared else None
    if times is None:
        return series
    notes.append("The stamps are very uneven; each row is taken as one tick at their mean rate.")
    return {name: replace(one, times=times) for name, one in series.items()}


def _crop(series: Series, options: ReadOptions, is_held: bool) -> Series:
    """Keep what lies between start and end and, of a held command, one value to either side."""
    start, end = np.round(np.array([options.start or 0, options.end or np.inf]) * NANOSECONDS)
    first = int(np.searchsorted(series.times, start, "right" if is_held else "left"))
    last = int(np.searchsorted(series.times, end, "right"))
    kept = slice(max(first - is_held, 0), last + is_held)
    if len(series.times[kept]) == 0:
        seconds = series.times / NANOSECONDS
        raise DataError(
            f"No sample of {series.name} lies between --start and --end: they run from "
            f"{seconds[0]:.6g} s to {seconds[-1]:.6g} s.",
            "Give both in seconds from the log's start.",
        )
    return Series(series.name, series.times[kept], series.values[kept])


def _check_mix(mixer: Mixer, u: Array, fields: Array, notes: list[str]) -> None:
    """Say so if the logged commands are no mix of the inputs, as when two wheels differed."""
    missed = np.linalg.norm(mixer.to_fields(u) - fields)
    if missed > 0.01 * np.linalg.norm(fields):
        notes.append(
            f"The inputs explain the commands {', '.join(mixer.fields)} only to within "
            f"{missed / np.linalg.norm(fields):.0%}. Check their scales, or add an input."
        )
