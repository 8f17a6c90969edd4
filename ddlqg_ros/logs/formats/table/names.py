"""Finding a column by the name that a user types."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from ddlqg_ros.errors import SignalError, suggest
from ddlqg_ros.signals.field import Field, Step, parse_field

_UNIT = re.compile(r"(.*?\S)\s*(?:\(([^()]*)\)|(?<=\s)\[([^\[\]]*)\]|\[([^\[\]\d]+)\])")


def split_unit(name: str) -> tuple[str, str]:
    """Split ``Speed (rad/s)`` or ``Speed [rad/s]`` into the name and the unit."""
    match = _UNIT.fullmatch(name.strip())
    return (match[1], (match[2] or match[3] or match[4] or "").strip()) if match else (name, "")


def words(name: str) -> tuple[str, ...]:
    """Reduce a name to its words and numbers, in lower case."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", _folded(name)))


def find_column(name: str, names: Sequence[str]) -> int | None:
    """Return the one column that a name means, trying the strictest comparison first."""
    bare, unit = split_unit(name)
    spellings = set(_exported_spellings(name))
    comparisons: list[Callable[[str], bool]] = [
        lambda column: column == name.strip(),
        lambda column: _folded(column) == _folded(name),
        lambda column: _folded(split_unit(column)[0]) == _folded(name),
        lambda column: _spaced(split_unit(column)) == _spaced((bare, unit)),
        lambda column: not unit and _spaced(split_unit(column))[0] == _spaced((bare, unit))[0],
        lambda column: words(column) in spellings,
    ]
    for matches in comparisons:
        found = [index for index, column in enumerate(names) if column and matches(column)]
        if len(found) > 1:
            raise SignalError(
                f"{name!r} may mean the columns {' and '.join(repr(names[i]) for i in found)}.",
                "Give the name exactly. If two columns share it, rename one in the file.",
                field=name,
            )
        if found:
            return found[0]
    return None


def find_ending(name: str, names: Sequence[str]) -> int | None:
    """Return the one column that ends so, as ``field.twist.linear.x`` does in ``linear.x``."""
    ending = words(name)
    found = [i for i, each in enumerate(names) if ending and words(each)[-len(ending) :] == ending]
    return found[0] if len(found) == 1 else None


def likeness(label: str, topic: str) -> int:
    """Return how surely a table's label stands for a topic: 0 for not at all, and up to 3.

    bagpy writes ``robot-cmd_vel`` for ``/robot/cmd_vel``, and ulog2csv ``LOG_topic_0``.
    """
    ours, theirs = ([word for word in words(each) if word != "slash"] for each in (label, topic))
    if label == topic or not theirs:
        return 3 * (label == topic)
    endings = theirs, [*theirs, "0"]
    if ours in endings or [*ours, "0"] == theirs:
        return 2
    return int(any(ours[-len(ending) :] == ending for ending in endings))


def no_such_column(name: str, names: Iterable[str], origin: object) -> SignalError:
    """Return the error for a wrong name, which offers the nearest ones."""
    return SignalError(
        f"{origin} has no column {name!r}.", suggest(name, filter(None, names)), field=name
    )


def as_field(name: str) -> Field | None:
    """Parse a name of the form ``/topic:field.path``; None if it is of another."""
    try:
        return parse_field(name)
    except SignalError:
        return None


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _spaced(parts: tuple[str, str]) -> list[str]:
    return [re.sub(r"[\s_]+|(?<=\w)-(?=\w)", "", _folded(part)) for part in parts]


def _exported_spellings(name: str) -> Iterable[tuple[str, ...]]:
    """Yield the words with which PlotJuggler and ``rostopic echo -p`` head a field's column."""
    if field := as_field(name):
        yield words(f"{field.topic}/{field.path}")
        yield words(f"field.{field.path}")
        *parents, last = field.steps
        if last.entry is not None:  # /joint_states/pole/position
            swapped = [*parents, Step(last.entry), Step(last.member)]
            yield words("/".join([field.topic, *map(str, swapped)]))
