"""Python values as C++ declarations."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from ddlqg_ros.export.rounding import to_float


class Double(float):
    """A number that stays a ``double`` in any precision, as times do."""


def declaration(name: str, value: Any, single: bool) -> str:
    """Declare a constant. Integers are sizes or indices, and a stack of matrices is an array.

    Raises:
        GainsError: If a number is too large for a ``float``.
    """
    if isinstance(value, Double):
        return f"inline constexpr double {name} = {value!r};"
    array = np.asarray(value)
    if single and array.dtype.kind == "f":
        array = to_float(array, name)
    return (
        f"inline constexpr {_type(array.dtype.kind, array.shape)} {name} = {_value(array, single)};"
    )


def string(text: str) -> str:
    """Write a string literal. Quotes, backslashes, trigraphs and non-ASCII bytes go in octal."""
    characters = (
        chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\?' else f"\\{byte:03o}"
        for byte in text.encode(errors="replace")
    )
    return f'"{"".join(characters)}"'


def braced(items: Iterable[str]) -> str:
    """Write a list of initialisers."""
    return "{" + ", ".join(items) + "}"


def _type(kind: str, shape: tuple[int, ...]) -> str:
    if not shape:
        return {"f": "Real", "i": "std::size_t", "b": "bool"}[kind]
    if kind == "f" and len(shape) <= 2:
        return f"{'Vector' if len(shape) == 1 else 'Matrix'}<{', '.join(map(str, shape))}>"
    return f"std::array<{_type(kind, shape[1:])}, {shape[0]}>"


def _value(array: np.ndarray, single: bool) -> str:
    if not array.size:
        return "{}"
    if array.ndim == 0:
        return _number(array.item(), single)
    if array.ndim == 1:
        row = braced(_number(value, single) for value in array.tolist())
        return "\n     ".join(textwrap.wrap(row, 92, break_on_hyphens=False))
    is_matrix = array.ndim == 2 and array.dtype.kind == "f"
    rows = "".join(f"    {_value(row, single)},\n" for row in (array.T if is_matrix else array))
    return "{" * (2 + is_matrix) + f"\n{rows}" + "}" * (2 + is_matrix)


def _number(value: float, single: bool) -> str:
    """Write a number so that the compiler reads back the same bits."""
    if isinstance(value, int):
        return str(value).lower()
    if np.isinf(value):
        return "inf" if value > 0 else "-inf"
    return f"{np.float32(value)!s}f" if single else repr(value)
