"""The sections of a ROS parameters file, and which of them a namespace takes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ddlqg_ros.errors import SettingError

_MARK = "ros__parameters."
_WILDCARDS = {"**": "(/[^/]+)*", "*": "/[^/]+"}


@dataclass(frozen=True)
class Entry:
    """One value, and where it applies.

    Attributes:
        scope: The parts of the namespaces that take it, with ROS's wildcards ``*`` and ``**``.
        key: Its dotted key.
        value: The value.
    """

    scope: tuple[str, ...]
    key: str
    value: Any

    @property
    def namespace(self) -> str | None:
        """The shortest namespace that takes it, or None if all do."""
        parts = [part for part in self.scope if part != "**"]
        return None if self.scope and not parts else "/" + "/".join(parts)

    def applies_in(self, namespace: str) -> bool:
        """Tell whether a namespace takes it."""
        pattern = "".join(_WILDCARDS.get(part) or f"/{re.escape(part)}" for part in self.scope)
        return bool(re.fullmatch(pattern, "".join(f"/{part}" for part in _parts(namespace))))


def entries_of(document: dict[Any, Any]) -> list[Entry]:
    """List a file's values. Those of a narrower scope come later, and so override the others."""
    entries = []
    for name, value in flatten(document):
        section, _, key = name.rpartition(_MARK)
        parts = _parts(section.replace(".", "/"))
        if len(parts) <= 1 and not section.startswith("/"):  # no section, or a bare node's name
            parts = ["**"]
        entries.append(Entry(tuple(parts if parts[-1:] == ["**"] else parts[:-1]), key, value))
    if {entry.namespace for entry in entries} <= {None, "/"}:
        # A file that names no namespace serves a robot in any.
        return [Entry(("**",), entry.key, entry.value) for entry in entries]
    return sorted(entries, key=_narrowness)


def namespaces_in(entries: Sequence[Entry]) -> list[str]:
    """List the namespaces that have a section."""
    return sorted({entry.namespace for entry in entries if entry.namespace})


def values_for(entries: Sequence[Entry], namespace: str | None, origin: str) -> dict[str, Any]:
    """Return one namespace's values or, for None, the values on which all namespaces agree."""
    named = namespaces_in(entries)
    if namespace is None:
        return _agreed(entries, named, origin)
    values = {entry.key: entry.value for entry in entries if entry.applies_in(namespace)}
    if values or not named:
        return values
    if len(named) == 1 and not _parts(namespace):
        return _agreed(entries, named, origin)
    raise SettingError(
        f"{origin} has no section for the namespace '/{'/'.join(_parts(namespace))}'.",
        f"Add one, or choose from {', '.join(named)}.",
    )


def _agreed(entries: Sequence[Entry], named: Sequence[str], origin: str) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for namespace in named or ["/"]:
        for key, value in values_for(entries, namespace, origin).items():
            if merged.setdefault(key, value) is not value and merged[key] != value:
                raise SettingError(
                    f"{origin} has sections for {', '.join(named)}, which differ in {key}.",
                    f"Say which robot is meant, as in --namespace {namespace}.",
                    namespaces=list(named),
                )
    return merged


def _narrowness(entry: Entry) -> tuple[int, int]:
    return sum(part not in _WILDCARDS for part in entry.scope), entry.namespace is not None


def _parts(name: str) -> list[str]:
    return [part for part in name.split("/") if part]


def flatten(tree: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """List the values of nested mappings under dotted keys."""
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
