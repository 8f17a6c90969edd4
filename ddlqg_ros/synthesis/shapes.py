"""The forms in which a user may give a setting, each read into one shape."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ddlqg_ros.arrays import Array, as_array, per_signal
from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.findings import Effect, Finding


def by_signal(value: object, names: Sequence[str], setting: str) -> Array:
    """Return a number for each signal from a number, a list or a mapping. NaN where unstated."""
    if value is None:
        return np.full(len(names), np.nan)
    if isinstance(value, Mapping):
        require_known(value, names, setting)
        return per_signal([value.get(name, np.nan) for name in names], len(names), setting)
    return _no_nan(per_signal(value, len(names), setting), setting)


def positive(value: object, names: Sequence[str], setting: str, *, finite: bool = True) -> Array:
    """Do as :func:`by_signal`, and refuse values that are zero or below, or infinite."""
    values = by_signal(value, names, setting)
    if (values <= 0).any() or (finite and np.isinf(values).any()):
        raise SettingError(
            f"{setting} is {values.tolist()}.", "Give positive numbers, in each signal's own unit."
        )
    return values


def require_known(stated: Iterable[str], names: Sequence[str], setting: str) -> None:
    """Refuse a name that is no signal's."""
    for name in stated:
        if name not in names:
            raise SettingError(f"{setting} names no signal {name!r}.", suggest(str(name), names))


def factor_range(value: object, setting: str) -> tuple[float, float]:
    """Return the least and the greatest of the factors by which something may change."""
    factors = as_array(value, setting)
    if factors.shape != (2,) or not 0 < factors[0] <= 1 <= factors[1] < np.inf:
        raise SettingError(
            f"{setting} cannot be {value!r:.60}.",
            "Give two positive factors with 1 between them, the lower first, such as 0.5 and 2.",
        )
    return float(factors[0]), float(factors[1])


def square_matrix(value: object, size: int, setting: str, *, definite: bool) -> Array:
    """Return a symmetric matrix from a number, its diagonal, its rows in one list, or itself."""
    matrix = as_array(value, setting)
    if matrix.ndim < 2 and matrix.size in (1, size):
        matrix = matrix * np.eye(size)
    elif matrix.shape == (size * size,):
        matrix = matrix.reshape(size, size)
    if matrix.shape != (size, size):
        raise SettingError(
            f"{setting} has shape {matrix.shape}, not {(size, size)}.",
            f"Give one number, the {size} entries of the diagonal, or the whole matrix.",
        )
    if not np.isfinite(matrix).all():
        raise SettingError(f"{setting} holds NaN or infinity.", "Give finite numbers.")
    spread = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
    unit = matrix / np.outer(spread, spread)
    least = np.linalg.eigvalsh(unit).min()
    if not np.allclose(unit, unit.T, atol=1e-8) or least <= (1e-12 if definite else -1e-10):
        raise SettingError(
            f"{setting} is not symmetric and positive {'' if definite else 'semi'}definite.",
            "A diagonal of positive numbers always is.",
        )
    return (matrix + matrix.T) / 2


def ranges(
    value: object, names: Sequence[str], setting: str, kind: str
) -> tuple[Array, list[Finding]]:
    """Return the lower and the upper limits, (2, signals), and a finding if they have two readings.

    A limit is a number for ± that number, or a pair. Give one for all signals, or one for each in a
    list or a mapping, or all lower limits and then all upper ones.
    """
    count = len(names)
    if isinstance(value, list | tuple) and len(value) == count > 1:
        pairs = [isinstance(limit, list | tuple) for limit in value]
        if any(pairs) and not all(pairs):
            value = dict(zip(names, value, strict=True))
    if isinstance(value, Mapping):
        require_known(value, names, setting)
        return np.hstack([ranges(value.get(name), [name], setting, kind)[0] for name in names]), []

    # Each reading has a row (lower, upper) for each signal. The preferred one comes first.
    given = _no_nan(as_array(np.inf if value is None else value, setting), setting)
    readings = [given, given.T] if given.ndim > 1 else []
    if given.ndim < 2 and (given.size != 2 or count == 2):
        readings.append(np.outer(per_signal(given, count, setting), [-1, 1]))
    if given.shape == (2,):
        readings.append(np.tile(given, (count, 1)))
    valid = [r for r in readings if r.shape == (count, 2) and (r[:, 0] < r[:, 1]).all()]
    chosen = [r for r in valid if len(valid) == 1 or (r * [-1, 1] >= 0).all()]
    if not chosen:
        raise SettingError(
            f"{setting} is {value!r:.80}, which gives no single range for each of the "
            f"{count} {kind}s.",
            f"Give each {kind} a positive number or a pair, by name: {{name: (lower, upper)}}.",
        )
    doubts = []
    for other in (r for r in valid if not np.array_equal(r, chosen[0])):
        read, unread = (
            dict(zip(names, map(tuple, r.tolist()), strict=True)) for r in (chosen[0], other)
        )
        cause = (
            f"With two {kind}s, {setting}={given.tolist()} has two readings. It was read as "
            f"{setting}={read}, and not as {setting}={unread}."
        )
        remedy = f"Give the {setting} by name, in one of these ways."
        doubts.append(Finding(setting, Effect.INFORMS, cause, remedy, names))
    return chosen[0].T, doubts


def _no_nan(values: Array, setting: str) -> Array:
    if np.isnan(values).any():
        raise SettingError(f"{setting} holds NaN.", "Give a number for each signal.")
    return values
