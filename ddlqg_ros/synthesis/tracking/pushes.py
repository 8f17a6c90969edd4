"""The model under large pushes, with the governor and without. No margin or proof covers that."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.governor.prediction import POINTS
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.tracker import Tracker, reference_of
from ddlqg_ros.synthesis.linear import free_response

# A push would take the plain loop so many times as far as the envelope allows, but carries the
# model off by no more than so many recorded ranges.
_SIZE, _RANGES = 4.0, 20.0
_MOST_PUSHES = 3
# The inputs may not recover from the edge of a range. These shares of it are tried in turn.
_SHARES = (1.0, 0.7, 0.5, 0.35)
# A run lasts at most so many of the governor's horizons, and so many ticks.
_HORIZONS, _LONGEST = 40, 3000
# The model is back once its error has stayed below the first share of its largest for a horizon,
# and lost at the second multiple of the largest push.
_BACK, _LOST = 0.1, 100.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the pushes showed.

    Attributes:
        tracking: With the ranges that they bear out, or with no governor if that harms.
        tried: How many pushes there were.
        lost: From how many the governed model did not come back.
        spoiled: How many of those the plain loop survived.
    """

    tracking: Tracking
    tried: int
    lost: int
    spoiled: int


def try_pushes(gains: Gains, tracking: Tracking, governing: Governing, is_stated: bool) -> Outcome:
    """Carry the model off along the tracked outputs that test the envelope most, and let go.

    The untracked outputs get the widest ranges that bring the model back. A governor that does harm
    is dropped, unless it guards an envelope that is stated.
    """
    horizon, rest = POINTS * int(governing.stride), gains.output_offset
    plain, pushes = replace(tracking, governing=None), _pushes(gains, tracking, horizon)
    way = tracking.envelope - rest
    may_narrow = np.isfinite(way) & (way[0] < 0) & (way[1] > 0)
    may_narrow[:, tracking.tracked] = False
    losses = []
    for share in _SHARES if may_narrow.any() else _SHARES[:1]:
        envelope = tracking.envelope - (1 - share) * np.where(may_narrow, way, 0)
        narrowed = replace(tracking, envelope=envelope)
        losses.append([x for x in pushes if not _comes_back(gains, narrowed, x, horizon)])
        if not losses[-1]:
            return Outcome(narrowed, len(pushes), 0, 0)
    spoiled = sum(_comes_back(gains, plain, x, horizon) for x in losses[0])
    is_dropped = spoiled and not is_stated
    return Outcome(plain if is_dropped else tracking, len(pushes), len(losses[0]), spoiled)


def _pushes(gains: Gains, tracking: Tracking, horizon: int) -> list[Array]:
    starts = tracking.preview.rest_state * (_RANGES * _spans(gains)[tracking.tracked])
    response = free_response(gains.A + gains.B @ gains.K, gains.C, 4 * horizon) @ starts
    room = np.abs(tracking.envelope - gains.output_offset).min(axis=0)
    used = (np.abs(response).max(axis=0) / np.where(room > 0, room, np.inf)[:, None]).max(axis=0)
    order = np.argsort(-used)[:_MOST_PUSHES]
    return [starts[:, index] * min(_SIZE / used[index], 1.0) for index in order if used[index] > 1]


def _comes_back(gains: Gains, tracking: Tracking, x: Array, horizon: int) -> bool:
    tracker, reference = Tracker(gains, tracking), reference_of(replace(gains, tracking=tracking))
    model, limits, spans = tracking.preview, Limits.from_gains(gains), _spans(gains)
    reference.start(gains.output_offset[tracking.tracked])
    sent, largest, calm = gains.input_offset, 0.0, 0
    tracker.start_at(gains.output_offset + model.C @ x, reference, sent)
    for _ in range(min(_HORIZONS * horizon, _LONGEST)):
        y = model.C @ x
        error = float(np.linalg.norm(y / spans))
        largest = max(largest, error)
        calm = calm + 1 if error < _BACK * largest else 0
        if calm > horizon or not error < _LOST * _RANGES:
            break
        wanted = tracker.propose(gains.output_offset + y, reference)
        sent = limits.apply(wanted, sent)
        tracker.act(sent, wanted)
        x = model.A @ x + model.B @ (sent - gains.input_offset)
    return calm > horizon


def _spans(gains: Gains) -> Array:
    return np.maximum(gains.recorded_max - gains.recorded_min, 1e-12)
