"""How fast the reference may move: what the model needs for that has to fit the room there is."""

import numpy as np
from scipy import ndimage

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.demand import Demand, demand_of, lag_of
from ddlqg_ros.synthesis.tracking.room import room_of

# A step's acceleration builds up over this share of the model's lag, and at most so many seconds.
_RAMP, _LONGEST_RAMP = 0.7, 0.3
# The share of the room that cruising may take. The rest is for speeding up and for braking.
_CRUISING = 0.6
# Where speed costs little, it is kept to what max_acceleration gives in so many of the model's lags
# or, if that is more, to so many times the log's.
_LAGS, _LOGGED = 4.0, 2.5
# A bound that nothing asks for: this many recorded ranges in a tick.
_AMPLE = 1e3


def design_shaping(basis: Basis, preview: Preview) -> Shaping:
    """Return the stated bounds, and where none is stated those of the model and the limits."""
    gains, spec, tracked = basis.gains, basis.problem.spec, basis.tracked
    if not tracked:
        return Shaping(np.empty(0), np.empty(0))
    dt, lags = gains.dt, lag_of(preview, tracked)
    window = int(np.clip(_RAMP * lags.max(), 1, max(_LONGEST_RAMP / dt, 1)))
    demand, room = demand_of(preview, window, dt), room_of(basis, preview)
    ample = _AMPLE * (gains.recorded_max - gains.recorded_min)[tracked] / dt
    stated = spec.max_speed[tracked], spec.max_acceleration[tracked]
    alone = _fitted(demand.of_acceleration, room, ample / dt)
    useful = np.maximum(_LAGS * lags * dt * alone, _LOGGED * _logged_speed(basis, lags))
    speed = _fitted(demand.of_speed, _CRUISING * room, np.minimum(useful, ample))
    speed = np.where(np.isnan(stated[0]), speed, stated[0])
    acceleration = _fitted(demand.of_acceleration, _left(room, demand, speed), ample / dt)
    return Shaping(speed, np.where(np.isnan(stated[1]), acceleration, stated[1]), window * dt)


def _fitted(demand: Array, room: Array, most: Array) -> Array:
    """Return each column's bound, so that the root of their squared demands fits each row's room.

    Each takes what it could alone. Those that share a row then give way, the heaviest users most.
    """
    shares = demand / room[:, None]
    bounds: Array = 1 / np.maximum(shares.max(0), 1 / most)
    used = shares * bounds
    total = np.linalg.norm(used, axis=1, keepdims=True)
    for _ in range(20):
        weights = used / np.maximum(used.max(1, keepdims=True), 1e-300)
        bounds /= (np.maximum(total, 1) ** (weights / 2)).max(0)
        used = shares * bounds
        total = np.linalg.norm(used, axis=1, keepdims=True)
    return bounds


def _left(room: Array, demand: Demand, speed: Array) -> Array:
    """Return the room that cruising leaves. A stated speed cannot take it all."""
    taken = np.linalg.norm(demand.of_speed * np.minimum(speed, 1e100), axis=1)
    left: Array = np.maximum(room - taken, (1 - _CRUISING) * room)
    return left


def _logged_speed(basis: Basis, lags: Array) -> Array:
    """Return the speed that each tracked output reached in the log, over the model's lag."""
    speeds = []
    for column, lag in zip(basis.tracked, lags, strict=True):
        changes = np.diff(basis.logged.outputs.values[:, column]) / basis.gains.dt
        speeds.append(np.nanquantile(np.abs(ndimage.uniform_filter1d(changes, int(lag) + 1)), 0.98))
    return np.array(speeds)
