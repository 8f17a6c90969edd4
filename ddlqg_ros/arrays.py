"""The array type used throughout, and the checks that turn users' values into it."""

from typing import Any

import numpy as np
import numpy.typing as npt

from ddlqg_ros.errors import DdlqgError, SettingError

Array = npt.NDArray[np.float64]


def as_array(value: Any, name: str, error: type[DdlqgError] = SettingError) -> Array:
    """Copy a value into a float array, or raise ``error`` with the value's name."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise error(
            f"{name} is not an array of real numbers.",
            "Give numbers only, with the same count in every row.",
            name=name,
        ) from None


def per_signal(value: Any, count: int, name: str) -> Array:
    """Return one number for each of ``count`` signals, from as many numbers or a single one."""
    array = as_array(value, name)
    if array.ndim > 1 or array.size not in (1, count):
        raise SettingError(
            f"{name} has shape {array.shape}, but there are {count} signals.",
            f"Give one number for all, or a list of {count}.",
            name=name,
        )
    return np.broadcast_to(array, (count,)).copy()


def wrap_angle(angle: Array, period: Array | float = 2 * np.pi) -> Array:
    """Map an angle, or whatever else wraps, to within half a period of zero."""
    return (angle + period / 2) % period - period / 2


def wrap_columns(values: Array, periods: Array) -> Array:
    """Do so with each column that has a period above zero."""
    if not periods.any():
        return values
    return np.where(periods > 0, wrap_angle(values, np.where(periods > 0, periods, 1.0)), values)


def root(covariance: Array) -> Array:
    """Return the symmetric square root of a positive semidefinite matrix."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T)
