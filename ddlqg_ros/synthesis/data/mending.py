"""Prepare logs for the fit: cut out what a sensor got wrong, and let a step test start at rest."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.checks import check_data
from ddlqg_ros.synthesis.data.regression import Columns
from ddlqg_ros.synthesis.data.scaling import ScaledLog, gather
from ddlqg_ros.synthesis.data.sensor_faults import Fault, find_faults, offsets
from ddlqg_ros.synthesis.specification import Specification

_LISTED = 3  # faults of one signal that its finding describes
_LATE = "The response shows in the very sample of that step, so the step is taken one earlier."
_RESTED = "A test that opens with its step is taken to have been at rest before its first sample."


def mended(logs: Sequence[Experiment], spec: Specification) -> tuple[ScaledLog, list[Finding]]:
    """Return the samples to design from, and a finding for each faulty sensor.

    Only the method ``robust`` changes the logs, and only if enough of them is left.
    """
    logged = gather(logs)
    if _is_refused(logged, spec):
        return logged, []
    kept, described = list(logs), dict[str, list[str]]()
    moved, jumping = set[str](), set[str]()
    for index, log in enumerate(logs):
        samples = logged if len(logs) == 1 else gather([log])
        if faults := find_faults(samples):
            kept[index], shifted = _without(log, samples, faults)
            moved.update(_name(samples, column) for column in shifted)
        jumping.update(_name(samples, f.column) for f in faults if f.start == f.end)
        for fault in faults:
            what = _describe(samples, fault) + f" of log {index + 1}" * (len(logs) > 1)
            described.setdefault(_name(samples, fault.column), []).append(what)
    lead = min(2 * tuned.LAGS_A_ROOT * np.sqrt(len(logged)), tuned.MAX_COLUMNS / logged.width)
    kept = [_from_rest(log, int(lead)) for log in kept]

    samples, effect, outcome = logged, Effect.WITHHOLDS, "This method fits the log as it is."
    if spec.method == "robust" and kept != list(logs):
        samples, effect, outcome = gather(kept), Effect.INFORMS, "The fit leaves that out."
        if _is_refused(samples, spec):
            samples, effect, outcome = logged, Effect.REFUSES, "Too little of the log is left."
    findings = []
    for name, events in described.items():
        more = f", and {len(events) - _LISTED} more such" * (len(events) > _LISTED)
        cause = f"{name!r} {', '.join(events[:_LISTED])}{more}. {outcome}"
        remedy = "Check that sensor: under control, such a fault would kick the robot."
        has_moved = name in moved and effect is Effect.INFORMS
        cause += " Its zero moved, as when an encoder is zeroed: the last is used." * has_moved
        grave = Effect.WITHHOLDS if has_moved else effect
        kind = "jump" if name in jumping else "stuck"
        findings.append(Finding(kind, grave, cause, remedy, [name]))
    return samples, findings


def _is_refused(samples: ScaledLog, spec: Specification) -> bool:
    return any(f.effect is Effect.REFUSES for f in check_data(samples, spec, advice=False))


def _name(samples: ScaledLog, column: int) -> str:
    names = samples.outputs.names + samples.states.names
    return names[int(samples.sensed_to_user[:, column].argmax())]


def _describe(samples: ScaledLog, fault: Fault) -> str:
    start, end = fault.start * samples.dt, fault.end * samples.dt
    if fault.end == fault.start:
        size = fault.size * samples.sensed_to_user[:, fault.column].max()
        return f"jumps by {size:.3g} at {start:.4g} s"
    if fault.end in (*samples.breaks, len(samples)):
        return f"is frozen from {start:.4g} s to {end:.4g} s"
    return f"is frozen from {start:.4g} s and jumps at {end:.4g} s"


def _without(
    log: Experiment, samples: ScaledLog, faults: Sequence[Fault]
) -> tuple[Experiment, Columns]:
    """Break a log at its faults, and drop what is frozen. Also return whose zeros had to move.

    A jump is taken for a new zero unless the log shows that it faded, as a knock does.
    """
    rows, is_live = np.vstack(samples.segments), np.ones(len(log), dtype=bool)
    shift = np.zeros_like(rows)
    for fault in faults:
        is_live[fault.start : fault.end] = False
        shift[: fault.start, fault.column] += fault.size
    cuts = sorted({0, len(log), *log.breaks, *(row for fault in faults for row in fault[:2])})
    spans = [(a, b) for a, b in pairwise(cuts) if is_live[a] and b - a > tuned.JUMP_LAGS]
    pieces, columns = [np.arange(*span) for span in spans], np.unique([f.column for f in faults])
    if not pieces:
        return _taken(log, [np.arange(1)]), columns[:0]
    shift -= shift[pieces[-1][0]].copy()  # a jump in the last few samples may be a mere spike
    if len(pieces) > 1:
        left = offsets([(rows + shift)[piece] for piece in pieces], samples.sensed, columns)
        least = tuned.LEAST_JUMP * rows[max(pieces, key=len)][:, columns].std(axis=0)
        for piece, offset in zip(pieces, left, strict=True):
            jumped = shift[piece[0], columns]
            has_faded = np.abs(jumped - offset) < np.maximum(np.abs(jumped) / 2, least)
            shift[np.ix_(piece, columns)] = np.where(has_faded, 0.0, jumped - offset)
    moved = np.flatnonzero(shift[np.concatenate(pieces)].any(axis=0))
    return _taken(log, pieces, shift[:, : samples.sensed] @ samples.sensed_to_user.T), moved


def _from_rest(log: Experiment, lead: int) -> Experiment:
    """Repeat the first sample of each stretch that opens at rest with a step that it then holds.

    A regression uses its first samples only as the past of others, and would miss that step.
    """
    sensed = log.y if log.x is None else np.hstack([log.y, log.x])
    pieces, early = list[Columns](), list[int]()
    for rows in log.segments():
        u, repeats = log.u[rows], 0
        is_large = (np.abs(np.diff(u, axis=0)) > np.ptp(u, axis=0) / 2).any(axis=1)
        first = int(is_large.argmax()) + 1 if 0 < is_large.sum() <= 2 else lead
        if first < min(lead, len(u) - tuned.FROZEN_SAMPLES) and (u[:first] == u[0]).all():
            rested, has_begun = _before_step(sensed[rows], first)
            repeats = (lead - first) * rested
            early += [sum(map(len, pieces)) + lead] * (rested and has_begun)
        pieces.append(np.r_[np.full(repeats, rows.start), rows])
    if sum(map(len, pieces)) == len(log):
        return log
    longer = _taken(log, pieces, notes=[_RESTED, *[_LATE] * bool(early)])
    for row in early:
        longer.u[row - 1] = longer.u[row]
    return longer


def _before_step(sensed: Array, row: int) -> tuple[bool, bool]:
    """Return whether all signals rest before a step, and whether its row already shows a response.

    It does where a logger writes each command beside the reading that follows it. A position has
    then barely moved, and a speed has set off at full pace.
    """
    steps = np.abs(np.diff(sensed, axis=0))
    noise = 4 * np.median(np.abs(np.diff(sensed, 2, axis=0)), axis=0)
    last, pace = steps[row - 1], np.median(np.sort(steps, axis=0)[-5:], axis=0)
    sets_off = (last > pace / 2) & (np.median(steps, axis=0) < pace / 4)
    has_begun, barely = last > noise, last < tuned.BARELY * pace
    is_still = np.ptp(sensed[:row], axis=0) <= noise
    return bool((is_still & (~has_begun | sets_off | barely)).all()), bool(has_begun.any())


def _taken(
    log: Experiment,
    pieces: Sequence[Columns],
    shift: Array | None = None,
    notes: Sequence[str] = (),
) -> Experiment:
    """Return a log of these rows, broken between the pieces, with ``shift`` added to [y, x]."""
    rows, sensed = np.concatenate(pieces), log.y if log.x is None else np.hstack([log.y, log.x])
    y, x = np.hsplit((sensed if shift is None else sensed + shift)[rows], [len(log.outputs)])
    return Experiment(
        log.u[rows],
        y,
        None if log.x is None else x,
        log.dt,
        inputs=log.inputs,
        outputs=log.outputs,
        states=log.states,
        breaks=np.cumsum([len(piece) for piece in pieces]).tolist(),
        notes=(*log.notes, *notes),
        feedforward=log.feedforward[rows],
        excitation=None if log.excitation is None else log.excitation[rows],
    )
