"""Faults of a log that make a design worse, but do not rule it out."""

from collections.abc import Iterator

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.synthesis.data.regression import compress
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.specification import Specification

_LAGS = 4
_SAMPLES_PER_COEFFICIENT = 5
_MANY_LEVELS = 20
_RARE = 0.01  # of the samples; more spikes than that may be the slips of a stuck machine


def short_log(samples: ScaledLog, spec: Specification) -> Iterator[Finding]:
    """Find a log that can be fitted, but barely."""
    if len(samples) < _wanted(samples):
        cause = f"The log has only {len(samples)} samples."
        remedy = f"Record at least {_wanted(samples)}, and better 1,000."
        yield Finding("length", Effect.INFORMS, cause, remedy)


def _wanted(samples: ScaledLog) -> int:
    return _SAMPLES_PER_COEFFICIENT * _LAGS * (len(samples.inputs) + len(samples.outputs))


def independence(samples: ScaledLog) -> Array:
    """Return the eigenvalues of the inputs' correlation, largest first. None may be constant."""
    correlation = np.atleast_2d(np.corrcoef(samples.inputs.values.T))
    return np.asarray(np.linalg.svd(correlation, compute_uv=False))


def poor_excitation(samples: ScaledLog, spec: Specification) -> Iterator[Finding]:
    """Find inputs that nearly move together, seldom change, or follow from the past."""
    names = samples.inputs.names
    changes = np.count_nonzero(np.diff(samples.inputs.values, axis=0), axis=0)
    if not changes.all():
        return
    strengths = independence(samples)
    if 1e-12 <= strengths[-1] < 0.05**2 * strengths[0]:
        cause = f"{', '.join(names)} move together, so their effects cannot be told apart."
        remedy = (
            "Excite each with a signal of its own, or make them one input with several sources."
        )
        yield Finding("excitation", Effect.INFORMS, cause, remedy, names)
    for name, count, share in zip(names, changes, _new_shares(samples), strict=True):
        if count < 5:
            cause = f"{name} changes only {count} times."
            remedy = "Add steps of several lengths, or record with a PRBS."
            yield Finding("excitation", Effect.INFORMS, cause, remedy, [name])
        elif share < 0.005:
            cause = (
                f"{name} follows almost wholly from the outputs and its own past, as under "
                "feedback alone or with one sine. A design is likely to be rejected."
            )
            remedy = "Add a broadband excitation to it."
            yield Finding("excitation", Effect.INFORMS, cause, remedy, [name])


def _new_shares(samples: ScaledLog) -> Array:
    """Return the share of each input's spread that the outputs and the past do not explain."""
    table = compress(samples, _LAGS)
    known = np.concatenate([table.past(_LAGS), table.now[: table.outputs]])
    known = known[(known % table.width < table.outputs) | table.is_input(known)]
    if table.rows < 3 * len(known):
        return np.ones(len(samples.inputs))
    residual = table.fit(known, table.now[table.sensed + samples.inputs.columns]).residual
    return np.asarray(np.linalg.norm(residual, axis=0) / np.sqrt(table.rows))


def saturated_inputs(samples: ScaledLog, spec: Specification) -> Iterator[Finding]:
    """Find commands, which are the inputs plus the feedforward, that dwell at a limit."""
    for (name, values), added in zip(samples.inputs, samples.feedforward.T, strict=True):
        yield from _saturation(name, values + added, "Lower the excitation's amplitude.")


def dwelling_limits(values: Array) -> Array:
    """Return the extremes, other than rest, at which a signal of many levels dwells."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < _MANY_LEVELS:
        return levels[:0]
    limits = [
        end
        for end, inner in ((0, 1), (-1, -2))
        if counts[end] > 5 * max(counts[inner], np.median(counts)) and abs(levels[end]) > 1e-9
    ]
    return levels[limits] if counts[limits].sum() > 0.02 * len(values) else levels[:0]


def _saturation(name: str, values: Array, remedy: str) -> Iterator[Finding]:
    if len(limits := dwelling_limits(values)):
        share, where = np.isin(values, limits).mean(), " or ".join(f"{x:.4g}" for x in limits)
        cause = f"{name} sits at its limit of {where} in {share:.0%} of the samples."
        yield Finding("saturation", Effect.INFORMS, cause, remedy, [name])


def poor_sensors(samples: ScaledLog, spec: Specification) -> Iterator[Finding]:
    """Find outputs that are coarse, clipped, frozen for a while, or spiky."""
    for name, values in samples.outputs:
        levels = np.unique(values)
        if len(levels) == 1:
            continue
        resolution = float(np.median(np.diff(levels)))
        if len(levels) < min(_MANY_LEVELS, len(values) / 10):
            cause = f"{name} takes only {len(levels)} values, {resolution:.3g} apart."
            remedy = "Excite it more, so that it moves by many steps of its sensor."
            yield Finding("coarse", Effect.INFORMS, cause, remedy, [name])
            continue
        clipped = list(_saturation(name, values, "Keep the motion within the sensor's range."))
        yield from clipped or _frozen(name, values, samples)
        yield from _spikes(name, values, samples)


def spiky_sensors(samples: ScaledLog, spec: Specification) -> list[Finding]:
    """Return the spikes that :func:`poor_sensors` finds."""
    return [finding for finding in poor_sensors(samples, spec) if finding.kind == "spikes"]


def _frozen(name: str, values: Array, samples: ScaledLog) -> Iterator[Finding]:
    """Find a value that stays far longer than any other while the inputs move."""
    edges = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0)
    lengths, u = np.diff(edges), samples.inputs.values
    suspects = np.flatnonzero(lengths > max(25, 20 * np.quantile(lengths, 0.9)))
    for run in suspects[np.argsort(-lengths[suspects])]:
        if (u[edges[run] : edges[run + 1] - 10].std(axis=0) > 0.3 * u.std(axis=0)).any():
            cause = (
                f"{name} is {values[edges[run]]:.4g} for {lengths[run] * samples.dt:.3g} s from "
                f"{edges[run] * samples.dt:.4g} s, while the inputs move: a frozen sensor, an "
                "end stop or friction."
            )
            remedy = "Crop that out with --start or --end."
            yield Finding("stuck", Effect.INFORMS, cause, remedy, [name])
            return


def despiked(samples: ScaledLog) -> ScaledLog | None:
    """Return the log with each rare spike replaced by its neighbours' mean; None if it has none."""
    rows = np.vstack(samples.segments)
    change = np.zeros_like(rows)
    for column, values in enumerate(rows.T[: samples.sensed]):
        at = np.flatnonzero(_spike_sizes(values, samples)) + 1
        if len(at) < _RARE * len(values):
            change[at, column] = (values[at - 1] + values[at + 1]) / 2 - values[at]
    return samples.corrected(change) if change.any() else None


def _spike_sizes(values: Array, samples: ScaledLog) -> Array:
    """Return by how much each sample but the first and the last is a spike; 0 if it is none."""
    steps, gaps = np.diff(values), np.diff(np.unique(values))
    resolution = np.median(gaps) if len(gaps) else 0.0
    steps[samples.breaks - 1] = 0.0
    turns = steps[:-1] * steps[1:] < 0
    there_and_back = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) * turns
    is_spike = there_and_back > 5 * max(np.quantile(np.abs(steps), 0.9), resolution)
    return np.where(is_spike, there_and_back, 0.0)


def _spikes(name: str, values: Array, samples: ScaledLog) -> Iterator[Finding]:
    sizes = _spike_sizes(values, samples)
    if len(spikes := np.flatnonzero(sizes)):
        cause = (
            f"{name} has {len(spikes)} spikes of up to {sizes.max():.3g}, the first at "
            f"{(spikes[0] + 1) * samples.dt:.4g} s."
        )
        yield Finding("spikes", Effect.INFORMS, cause, "Mend the sensor, or crop them out.", [name])


def unsuitable_rate(samples: ScaledLog, spec: Specification) -> Iterator[Finding]:
    """Compare the period with the time in which the quickest output forgets its value."""
    moving = [values - values.mean() for _, values in samples.outputs if np.ptp(values) > 0]
    if not moving or len(samples) < _wanted(samples):
        return
    rate, memories = 1 / samples.dt, [_memory(values) for values in moving]
    if max(memories) <= 1:
        cause = (
            f"{rate:.4g} Hz may be too low: from one sample to the next, the outputs lose most of "
            "their value, or are mostly noise."
        )
        yield Finding("rate", Effect.INFORMS, cause, "Record faster, or excite more.")
    elif min(memories) > 40 and all(map(_steps_are_noise, moving)):
        cause = (
            f"{rate:.4g} Hz is higher than these outputs need: from one sample to the next they "
            "change by little but noise."
        )
        remedy = f"Try --rate {rate / min(10, min(memories) // 15):.4g}."
        yield Finding("rate", Effect.INFORMS, cause, remedy)


def _memory(centred: Array) -> int:
    """Return the first lag at which the autocorrelation is below one half."""
    correlation = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)
    return int(np.argmax(correlation < correlation[0] / 2))


def _steps_are_noise(values: Array) -> bool:
    """Tell whether a step says next to nothing of the next one, unlike that of smooth motion."""
    steps = np.diff(values)
    return bool(steps[1:] @ steps[:-1] < -0.2 * (steps @ steps) or np.mean(steps == 0) > 0.7)
