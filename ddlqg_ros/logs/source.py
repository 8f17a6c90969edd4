"""What every kind of log gives: the stamped values of the fields that were asked for."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Generator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from ddlqg_ros.arrays import Array

Integers = npt.NDArray[np.int64]
Flags = npt.NDArray[np.bool_]

NANOSECONDS = 10**9


@dataclass(frozen=True)
class Column:
    """The values of one field, in the order of the file.

    Attributes:
        rows: Which rows, or messages, hold the field.
        values: Its value in each of them.
        headers: The header stamp of each, in nanoseconds, if they have headers.
    """

    rows: Integers
    values: Array
    headers: Integers | None = None


@dataclass(frozen=True)
class Records:
    """The rows of a table or the messages of a bag.

    Attributes:
        stamps: When each was logged, in nanoseconds.
        columns: The fields that were asked for.
    """

    stamps: Integers
    columns: dict[str, Column]


@dataclass(frozen=True)
class Stream:
    """A topic of a bag, or the columns of a table that are filled in the same rows.

    Attributes:
        name: The topic; empty for a table.
        message_type: Its type; empty for a table.
        stamps: When each message was logged, in nanoseconds.
        ranges: The least and the greatest value of each signal that it offers.
        problem: Why its messages cannot be read, if so.
        values: Each signal at each stamp, where the survey has read them all.
    """

    name: str
    message_type: str
    stamps: Integers
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    problem: str = ""
    values: dict[str, Array] = field(default_factory=dict)


class Log(ABC):
    """An open log of any format.

    Attributes:
        format: What kind of file it is, in words.
        notes: What was done to read it that the user should know. Each step adds to the list.
        types: The message type of each topic, whose name starts with a slash. A table has none.
    """

    def __init__(self, path: Path, kind: str, notes: list[str]) -> None:
        self.path, self.format, self.notes = path, kind, notes
        self.types: dict[str, str] = {}

    @abstractmethod
    def read(self, fields: Sequence[str]) -> Records:
        """Read these fields, and nothing else."""

    @abstractmethod
    def survey(self) -> list[Stream]:
        """Describe everything that the log holds."""

    def messages(self, topics: Collection[str]) -> Generator[tuple[str, int, Any], None, None]:
        """Yield the topic, the stamp and the decoded message for each message of these topics."""
        yield from ()

    def topic_named(self, name: str) -> str | None:
        """Find a topic. A relative name also matches in a namespace, if in only one."""
        if (absolute := absolute_topic(name)) in self.types:
            return absolute
        inside = [topic for topic in self.types if topic.endswith(f"/{name}")]
        return inside[0] if len(inside) == 1 else None


def absolute_topic(name: str) -> str:
    """Give a topic's name its leading slash."""
    return name if name.startswith("/") else f"/{name}"
