"""Where the table lies in a text file: its separator, its header and its first row."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.formats.table.dates import is_moment
from ddlqg_ros.logs.formats.table.numbers import is_blank, is_number

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"^\s*(#(?![A-Z/0]+[!?]|N/A)#*|//+|%+(?=\s))\s*")  # but not #DIV/0!
_ACCOUNTANTS_MINUS = re.compile(r"\(\d+([.,]\d+)?\)|\d+([.,]\d+)?-")
_UNIT_ROW_CELL = re.compile(r"[(\[].*[)\]]|s|secs?|seconds?|[mµμun]s|min", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """The shape of a table.

    Attributes:
        separator: What lies between cells. A space stands for any run of blanks.
        names: The name of each column, with its unit. Without a header: ``column1``, ...
        header: The header's cells as they were written, to know it if it comes again.
        skipped: How many lines come before the first row.
        numeric: The columns that hold numbers or times.
        plain: Those that pandas may convert as it reads: none if a comma may be a decimal mark.
        needed: How many cells a whole row has at least.
        sample: The first rows.
    """

    separator: str
    names: list[str]
    header: list[str]
    skipped: int
    numeric: list[int]
    plain: list[int]
    needed: int
    sample: list[list[str]]


def split_row(lines: Iterable[str], separator: str) -> list[str]:
    """Return the cells of the row with which these lines start."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def is_value(cell: str) -> bool:
    """Tell whether a cell is meant as a number or a time, whether or not it can be read."""
    return is_number(cell) or is_moment(cell) or _ACCOUNTANTS_MINUS.fullmatch(cell) is not None


def is_comment(cell: str) -> bool:
    """Tell whether a row that starts with this cell is a comment."""
    return _COMMENT.match(cell) is not None


def find_layout(lines: Sequence[str], path: Path, decimal: str | None) -> Layout:
    """Work out the layout from the first lines of a file, and the decimal mark if it is stated."""
    body = [line for line in lines if re.search(r"\w", line) and not is_comment(line)]
    later = body[len(body) // 2 :][-60:]
    separator = max(_SEPARATORS, key=lambda candidate: _numeric_share(later, candidate))
    if _numeric_share(later, separator) == 0:
        raise LogError(
            f"{path} holds no table of numbers." if body else f"{path} is empty.",
            "Give a CSV file with a header, and a row of two or more numbers for each sample. "
            "If it is one, name its encoding with --encoding.",
            path=path,
        )
    rows = [split_row([line], separator) for line in lines]
    textual, numeric = _column_kinds([split_row([line], separator) for line in later])
    is_data = {
        number: _is_data(row, textual)
        for number, row in enumerate(rows)
        if any(map(str.strip, row)) and not is_comment(row[0])
    }
    order = list(is_data)
    runs = (n for i, n in enumerate(order) if all(is_data[m] for m in order[i : i + 3]))
    first = next(runs, next((n for n in order if is_data[n]), 0))
    uncommented = [[] if row and is_comment(row[0]) else row for row in rows[:first]]
    names, position = _find_header(uncommented, numeric)
    if len(names) < len(rows[first]) - 1 or position is None:  # numpy comments its header out
        above = [split_row([_COMMENT.sub("", line, 1)], separator) for line in lines[:first]]
        names, position = _find_header(above, numeric)
    # Rows between the header and the first clean run are data too: their faults must be reported.
    skipped = first if position is None else position + 1
    sample = [rows[number] for number in order if number >= skipped and is_data[number]]
    if not sample:
        raise LogError(f"{path} holds a header but no rows.", "Give a log with samples in it.")
    width = max(len(row) for row in sample)
    whole = sample[:-1] or sample
    numeric = sorted({*numeric, *(set(range(width)) - set(textual))})
    filled = [c for c in numeric if sum(_has(row, c) for row in whole) >= 0.9 * len(whole)]
    has_commas = any("," in row[c] for row in sample for c in numeric if c < len(row))
    return Layout(
        separator,
        names or [f"column{index + 1}" for index in range(width)],
        [] if position is None else [cell.strip() for cell in rows[position]],
        skipped,
        numeric,
        [] if has_commas or decimal == "comma" else numeric,
        1 + max(filled, default=0),
        sample,
    )


def _has(row: Sequence[str], column: int) -> bool:
    return column < len(row) and not is_blank(row[column])


def _numeric_share(lines: Sequence[str], separator: str) -> float:
    """Score a separator by the share of the text that it turns into whole numbers and times."""
    rows = [row for line in lines if len(row := split_row([line], separator)) > 1]
    cells = [cell.strip() for row in rows for cell in row]
    # A wrong separator leaves the right one at the end of a cell, or in the middle of "numbers".
    good = sum(len(c) + 1 for c in cells if not c or (is_value(c) and not c.endswith(",")))
    has_values = any(map(is_value, cells))
    return has_values * round(good / sum(len(c) + 1 for c in cells), 2) * len(rows) if rows else 0


def _column_kinds(rows: Sequence[Sequence[str]]) -> tuple[list[int], list[int]]:
    """Return the columns that mostly hold text, and those that mostly hold numbers."""
    textual: list[int] = []
    numeric: list[int] = []
    for column in range(max(map(len, rows))):
        votes = [is_value(row[column]) for row in rows if _has(row, column)]
        if votes:
            (numeric if 2 * sum(votes) >= len(votes) else textual).append(column)
    return textual, numeric


def _is_data(row: Sequence[str], textual: Sequence[int]) -> bool:
    cells = [cell for c, cell in enumerate(row) if c not in textual and not is_blank(cell)]
    return bool(cells) and all(map(is_value, cells))


def _find_header(
    above: Sequence[list[str]], numeric: Sequence[int]
) -> tuple[list[str], int | None]:
    """Return the names, and the line on which the header ends: the last that names the columns."""

    def named(row: Sequence[str]) -> int:
        return sum(_has(row, c) and not is_value(row[c]) for c in numeric)

    def is_units(row: Sequence[str]) -> bool:
        return any(_UNIT_ROW_CELL.fullmatch(cell.strip()) for cell in row)

    candidates = [number for number, row in enumerate(above) if 2 * named(row) > len(numeric)]
    if not candidates:
        return [], None
    last = candidates[-1]
    if last + 1 < len(above) and is_units(above[last + 1]) and not is_units(above[last]):
        last += 1  # Most of its cells are blank.
    if is_units(above[last]) and last - 1 in candidates and not is_units(above[last - 1]):
        units = [cell.strip(" ()[]-") for cell in above[last]] + [""] * len(above[last - 1])
        pairs = zip(map(str.strip, above[last - 1]), units, strict=False)
        return [f"{name} ({unit})" if unit else name for name, unit in pairs], last
    return [name.strip() for name in above[last]], last
