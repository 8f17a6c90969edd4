"""A CSV file as a log."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ddlqg_ros.logs.formats.csv.text import read_lines
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log

if TYPE_CHECKING:
    from ddlqg_ros.logs.formats.table.log import TableLog


def open_log(path: Path, options: ReadOptions, _: ExitStack) -> Log:
    """Read the text, and find the table in it."""
    notes: list[str] = []
    return table_in(read_lines(path, options.encoding, notes), path, options, notes)


def table_in(
    lines: list[str],
    path: Path,
    options: ReadOptions,
    notes: list[str],
    kind: str = "CSV",
    sheet_name: str = "",
) -> "TableLog":
    """Return the table in the lines of a file, or of one of its sheets."""
    # A file that is past the limits, or no text, is refused without the cost of importing pandas.
    from ddlqg_ros.logs.formats.csv.cells import read_cells
    from ddlqg_ros.logs.formats.csv.layout import find_layout
    from ddlqg_ros.logs.formats.table.log import TableLog
    from ddlqg_ros.logs.formats.table.sheet import SAMPLED_ROWS, Sheet

    layout = find_layout(lines[:SAMPLED_ROWS], path, options.decimal)
    read = partial(read_cells, path, lines, layout, notes)
    word = "row" if sheet_name else "line"
    sheet = Sheet(layout.names, layout.numeric, layout.sample, read, word)
    return TableLog(path, kind, sheet, options, notes, sheet_name)
