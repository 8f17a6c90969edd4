"""A group of arrays that gains store. Its fields say how it is checked, saved and hashed."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

from ddlqg_ros.arrays import Array, as_array
from ddlqg_ros.errors import GainsError, suggest

Indices = npt.NDArray[np.intp]
P = TypeVar("P", bound="Part")

REMEDY = "Design the gains again, or restore the file."


def numbers(axes: str, *, unbounded: bool = False, positive: bool = False) -> Any:
    """Declare an array, or with no axes a float.

    An axis is a digit, or a letter that stands for one size throughout a part: n states, m inputs,
    p outputs, i integrators, t tracked outputs, or any other for a size of the part's own.
    """
    return field(metadata={"axes": axes, "unbounded": unbounded, "positive": positive})


def indices(axes: str, into: str) -> Any:
    """Declare an array of places along the axis ``into``, which an earlier field has."""
    return field(metadata={"axes": axes, "into": into})


def part(kind: type["Part"], *, optional: bool = False) -> Any:
    """Declare a part within a part. An optional one may be None."""
    rule = {"kind": kind, "optional": optional}
    return field(default=None, kw_only=True, metadata=rule) if optional else field(metadata=rule)


@dataclass(frozen=True, eq=False)
class Part:
    """A dataclass whose fields are all :func:`numbers`, :func:`indices` or :func:`part`."""

    @classmethod
    def read(cls: type[P], given: Any, name: str, sizes: Mapping[str, int]) -> P:
        """Return a checked copy of a part, or of its document, with these sizes of the axes."""
        values = vars(given) if isinstance(given, cls) else given
        if not isinstance(values, dict):
            raise GainsError(f"{name} is not a mapping.", REMEDY, name=name)
        fields = {each.name: each.metadata for each in dataclasses.fields(cls)}
        for key in values.keys() - fields.keys():
            raise GainsError(
                f"{name} has the unknown key {key!r:.60}.", suggest(str(key), fields, 1)
            )
        known, read = dict(sizes), dict.fromkeys(fields)
        for key, rule in fields.items():
            value, label = values.get(key), f"{name}.{key}"
            if value is not None and "kind" in rule:
                read[key] = rule["kind"].read(value, label, known)
            elif value is not None:
                read[key] = _checked(as_array(value, label, GainsError), label, rule, known)
            elif not rule.get("optional"):
                raise GainsError(f"{name} lacks {key}.", REMEDY, name=label)
        return cls(**read)

    def document(self) -> dict[str, Any]:
        """Return the part as plain lists and numbers."""
        return {
            key: value.document() if isinstance(value, Part) else np.asarray(value).tolist()
            for key, value in vars(self).items()
            if value is not None
        }

    def arrays(self) -> Iterator[Array]:
        """Yield every number, in a fixed order."""
        for value in vars(self).values():
            if isinstance(value, Part):
                yield from value.arrays()
            else:
                yield np.ravel(() if value is None else value)


def _checked(array: Array, name: str, rule: Mapping[str, Any], sizes: dict[str, int]) -> Any:
    axes = rule["axes"]
    found = array.shape + (0,) * len(axes)  # an empty list has lost its inner sizes
    shape = tuple(
        int(axis) if axis.isdigit() else sizes.setdefault(axis, size)
        for axis, size in zip(axes, found, strict=False)
    )
    if array.shape != shape and (array.size or 0 not in shape):
        raise GainsError(f"{name} has shape {array.shape}, not {shape}.", REMEDY, name=name)
    if (np.isnan(array) if rule.get("unbounded") else ~np.isfinite(array)).any():
        raise GainsError(f"{name} holds NaN or infinity.", REMEDY, name=name)
    if rule.get("positive") and (array <= 0).any():
        raise GainsError(f"{name} is not above zero.", REMEDY, name=name)
    if "into" not in rule:
        return array.reshape(shape) if axes else float(array)
    if not np.isin(array, range(sizes[rule["into"]])).all():
        raise GainsError(f"{name} holds an index that is out of range.", REMEDY, name=name)
    return array.reshape(shape).astype(np.intp)
