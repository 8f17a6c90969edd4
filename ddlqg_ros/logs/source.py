"""What every kind of log gives: the stamped values of the fields that were asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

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
    """The rows of a CSV file or the messages of a bag.

    Attributes:
        stamps: When each was logged, in nanoseconds.
        columns: The fields that were asked for.
    """

    stamps: Integers
    columns: dict[str, Column]


@dataclass(frozen=True)
class Stream:
    """A topic of a bag, or the columns of a CSV file that are filled in the same rows.

    Attributes:
        name: The topic; empty for a CSV file.
        message_type: Its type; empty for a CSV file.
        stamps: When each message was logged, in nanoseconds.
        ranges: The least and the greatest value of each signal that it offers.
        problem: Why its messages cannot be read, if so.
    """

    name: str
    message_type: str
    stamps: Integers
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    problem: str = ""


class Log(Protocol):
    """An open bag or CSV file.

    Attributes:
        format: What kind of file it is, in words.
        notes: What was done to read it that the user should know. Each step adds to the list.
    """

    format: str
    notes: list[str]

    def read(self, fields: Sequence[str]) -> Records:
        """Read these fields, and nothing else."""

    def survey(self) -> list[Stream]:
        """Describe everything that the log holds."""
