"""A stop that is no harder than the move that it breaks off."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.trajectory import Trajectory

_SHARES = np.linspace(0.0, 1.0, 5)
_LEAST = 1e-9


def peaks(path: Trajectory) -> Array:
    """Return each column's largest speed and acceleration, (2, columns)."""
    found: Array = np.abs(path.within(_SHARES)[1:]).max(axis=(1, 2))
    return found


def gentle_stop(path: Trajectory, motion: Array, is_speed: Array) -> Trajectory:
    """Brake each column at the path's peak acceleration, so it stops short of the path's next turn.

    Args:
        path: Smooth moves from rest to rest.
        motion: Where on them the stop begins: the position and the speed, (2 or more, columns).
        is_speed: The columns that are speeds. Those go to zero, as fast as the path changes them.
    """
    (top, hardest), position = np.maximum(peaks(path), _LEAST), motion[0]
    speed = np.where(is_speed, -np.sign(position) * top, motion[1])
    change = np.where(is_speed, 0.0, -np.sign(speed) * hardest)
    stops = np.where(is_speed, np.abs(position) / top, np.abs(speed) / hardest)
    times = np.unique([0.0, _LEAST, *stops])
    spent, is_moving = np.minimum(times[:-1, None], stops), times[:-1, None] < stops
    coefficients = np.zeros((len(spent), 6, len(position)))
    coefficients[:, 0] = position + speed * spent + change * spent**2 / 2
    coefficients[:, 1] = (speed + change * spent) * is_moving
    coefficients[:, 2] = change / 2 * is_moving
    return Trajectory(times, coefficients)
