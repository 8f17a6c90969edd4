"""Numbers and lists, as the report writes them."""

from collections.abc import Iterable

import numpy as np


def figure(value: float, unit: str = "") -> str:
    """Return a number in three digits, or a word where there is none."""
    if np.isnan(value):
        return "unknown"
    return "unlimited" if np.isinf(value) else f"{float(f'{value:.3g}'):g}{unit}"


def at_most(value: float) -> str:
    """Return a bound in two digits, rounded toward zero so that it claims no more."""
    if not value:
        return "0"
    unit = 10.0 ** (np.floor(np.log10(abs(value))) - 1)
    return figure(np.trunc(value / unit * (1 + 1e-12)) * unit)


def listed(names: Iterable[str], values: Iterable[float], unit: str = "") -> str:
    """Return ``name value, name value``."""
    return ", ".join(f"{n} {figure(v, unit)}" for n, v in zip(names, values, strict=True))
