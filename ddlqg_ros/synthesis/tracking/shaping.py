"""How fast the reference may move: what the model needs for that has to fit the room there is."""

import numpy as np
from scipy import ndimage

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.demand import demand_of, lag_of
from ddlqg_ros.synthesis.tracking.envelope import can_topple
from ddlqg_ros.synthesis.tracking.room import rooms_of

# A step's acceleration builds up over this share of the model's lag, and at most so many seconds.
_RAMP, _LONGEST_RAMP = 0.7, 0.3
# The shares of the room that a step may take, and a trajectory. The rest is the feedback's.
_FOR_STEPS, _FOR_PATHS = 0.75, 0.9
# The share of a step's room that cruising may take; and the share of that which is missed while it
# speeds up, as the acceleration fades before the top speed is reached.
_CRUISING, _OVERLAP = 0.6, 0.8
# Where speed costs little, it is kept to what max_acceleration gives in so many model lags.
_LAGS = 2.5
# A move like the log's may be so many times as brisk as this quantile of the log.
_LOGGED, _OFTEN = 2.0, 0.98
# A tracked speed changes at its full rate as far as that takes it in so many lags, or as the log.
_TAPER = 3.0
# A bound that nothing asks for: this many recorded ranges in a tick.
_AMPLE = 1e3
# Each round of sharing a row halves its excess, or nearly.
_ROUNDS = 20


def design_shaping(basis: Basis, preview: Preview) -> Shaping:
    """Return the stated bounds, and where none is stated those of the model and the limits."""
    gains, spec, tracked = basis.gains, basis.problem.spec, basis.tracked
    if not tracked:
        return Shaping(np.empty(0), np.empty(0))
    dt, lags = gains.dt, lag_of(preview, tracked)
    window = int(np.clip(_RAMP * lags.max(), 1, max(_LONGEST_RAMP / dt, 1)))
    demand, (hard, room) = demand_of(preview, window, dt), rooms_of(basis, preview)
    ample = _AMPLE * (gains.recorded_max - gains.recorded_min)[tracked] / dt
    stated = np.array([spec.max_speed[tracked], spec.max_acceleration[tracked]])
    is_stated = ~np.isnan(stated)

    room = _FOR_STEPS * room
    from_rest = _fitted(demand.of_reversal, room, ample / dt)
    logged = _LOGGED * _logged_motion(basis, window)
    useful = np.maximum(_LAGS * lags * dt * from_rest, logged[0])
    speed = _fitted(demand.of_speed, _CRUISING * room, np.minimum(useful, ample))
    taken = np.linalg.norm(demand.of_speed * np.fmin(speed, stated[0]), axis=1)
    acceleration = _fitted(demand.of_reversal, room - _OVERLAP * taken, ample / dt)

    topples = can_topple(gains)
    fastest = _fitted(demand.of_speed, _FOR_PATHS * hard, 2 * speed if topples else ample)
    hardest = _fitted(demand.of_onset, _FOR_PATHS * hard, ample / dt)
    if not topples:  # what the robot has been seen to do is allowed, as far as its limits go
        speed, acceleration = np.maximum(
            [speed, acceleration], np.minimum(logged, [fastest, hardest])
        )
    for_steps = np.where(is_stated, stated, [speed, acceleration])
    for_paths = np.where(is_stated, stated, np.maximum([fastest, hardest], for_steps))

    rows = np.s_[-len(gains.outputs) :]
    is_lean = (demand.of_speed * lags * dt > demand.of_onset)[rows]
    is_lean &= (demand.of_speed * speed > _CRUISING / 2 * room[:, None])[rows]
    reach = np.maximum(gains.recorded_max, -gains.recorded_min)[tracked]
    taper = np.maximum(_LOGGED * reach, _TAPER * lags * dt * speed)
    taper[~(topples & is_lean.any(0)) | is_stated[0]] = np.inf
    return Shaping(for_steps[0], for_steps[1], window * dt, for_paths, taper)


def _fitted(demand: Array, room: Array, most: Array) -> Array:
    """Return each column's bound, so that the root of their squared demands fits each row's room.

    Each takes what it could alone. Those that share a row then give way, the heaviest users most.
    """
    shares = demand / room[:, None]
    bounds: Array = 1 / np.maximum(shares.max(0), 1 / most)
    used = shares * bounds
    for _ in range(_ROUNDS):
        total = np.linalg.norm(used, axis=1, keepdims=True)
        weights = used / np.maximum(used.max(1, keepdims=True), 1e-300)
        bounds /= (np.maximum(total, 1) ** (weights / 2)).max(0)
        used = shares * bounds
    return bounds


def _logged_motion(basis: Basis, window: int) -> Array:
    """Return the speed and the acceleration that tracked outputs often reached, (2, tracked)."""
    values, peaks = np.nan_to_num(basis.logged.outputs.values[:, basis.tracked]), []
    for _ in range(2):
        changes = np.diff(values, axis=0) / basis.gains.dt
        values = ndimage.uniform_filter1d(changes, 2 * window, axis=0)
        peaks.append(np.quantile(np.abs(values), _OFTEN, axis=0))
    return np.array(peaks)
