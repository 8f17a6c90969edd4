"""How a section of the config is declared, validated and listed.

A section is a frozen dataclass. Each field is made by :func:`setting`, or is another section. The
annotation gives the type: ``bool``, ``int``, ``float``, ``str``, a ``tuple`` of one of them, or any
of these ``| None``.
"""

import contextlib
import dataclasses
import numbers
import sys
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ddlqg_ros.errors import SettingError, suggest

T = TypeVar("T")

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text, in quotes if it is y, n, on, off, yes or no",
}


@dataclasses.dataclass(frozen=True)
class Key:
    """One key of the config, under its dotted name."""

    name: str
    kind: type
    is_list: bool
    default: Any
    doc: str
    choices: Sequence[str]
    above: float | None
    at_least: float | None
    below: float | None

    def convert(self, value: Any) -> Any:
        """Return the value in this key's type. A lone value stands for a list of one."""
        if not self.is_list:
            return self._convert_one(value)
        values = [value] if isinstance(value, str) or not hasattr(value, "__len__") else value
        return tuple(self._convert_one(item) for item in values)

    def _convert_one(self, value: Any) -> Any:
        value = self._as_meant(value)
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        is_number = is_number and abs(value) <= sys.float_info.max  # not NaN, infinite or vast
        if self.kind is float and is_number:
            value = float(value)
        elif self.kind is int and is_number and float(value).is_integer():
            value = int(value)
        elif self.kind in (int, float) or not isinstance(value, self.kind):
            raise self._refusal(value, f"Give {_KINDS[self.kind]}.")
        if self.choices and value not in self.choices:
            raise self._refusal(value, suggest(value, self.choices))
        if self.above is not None and value <= self.above:
            raise self._refusal(value, f"Give a number above {self.above:g}.")
        if self.at_least is not None and value < self.at_least:
            raise self._refusal(value, f"Give at least {self.at_least:g}.")
        if self.below is not None and value >= self.below:
            raise self._refusal(value, f"Give a number below {self.below:g}.")
        return value

    def _as_meant(self, value: Any) -> Any:
        """Take a quoted number as that number, and a choice in any letter case."""
        if isinstance(value, str) and self.kind in (int, float):
            with contextlib.suppress(ValueError):
                return float(value)
        if isinstance(value, str) and value.strip().lower() in self.choices:
            return value.strip().lower()
        return value

    def _refusal(self, value: Any, remedy: str) -> SettingError:
        return SettingError(f"{self.name} cannot be {value!r:.60}.", remedy, key=self.name)


def setting(
    default: T,
    doc: str,
    *,
    choices: Sequence[str] = (),
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
) -> T:
    """Declare a key, with the sentence that documents it and the values that it takes."""
    rules = {"doc": doc, "choices": choices, "above": above, "at_least": at_least, "below": below}
    return dataclasses.field(default=default, metadata=rules)


def keys(section: Any, prefix: str = "") -> Iterator[Key]:
    """List the keys of a section class, and of the sections inside it."""
    hints = typing.get_type_hints(section)
    for field in dataclasses.fields(section):
        kind = hints[field.name]
        if dataclasses.is_dataclass(kind):
            yield from keys(kind, f"{prefix}{field.name}.")
        elif field.metadata:
            if isinstance(kind, types.UnionType):
                kind = typing.get_args(kind)[0]
            is_list = typing.get_origin(kind) is tuple
            kind = typing.get_args(kind)[0] if is_list else kind
            yield Key(prefix + field.name, kind, is_list, field.default, **field.metadata)


def build(section: type[T], values: Mapping[str, Any], prefix: str = "", **extra: Any) -> T:
    """Make a section from dotted keys, which the caller has checked to be known."""
    arguments = dict(extra)
    for name, kind in typing.get_type_hints(section).items():
        if isinstance(kind, type) and dataclasses.is_dataclass(kind):
            arguments[name] = build(kind, values, f"{prefix}{name}.")
    for key in keys(section, prefix):
        name = key.name.removeprefix(prefix)
        if "." not in name and values.get(key.name) is not None:
            arguments[name] = key.convert(values[key.name])
    return section(**arguments)
