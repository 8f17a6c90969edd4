"""Excel workbooks. Each sheet is read as the CSV file that it would be saved as."""

import warnings
from contextlib import ExitStack, closing
from pathlib import Path

from openpyxl import load_workbook

from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.formats.compression import check_expansion, table_limit
from ddlqg_ros.logs.formats.csv.log import table_in
from ddlqg_ros.logs.formats.table.arrays import check_archive, check_shape, reading
from ddlqg_ros.logs.formats.table.joined import JoinedLog
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log


def open_log(path: Path, options: ReadOptions, stack: ExitStack) -> Log:
    """Read the sheets that hold a table. A formula gives the value that was last saved with it."""
    tables, errors, size, limit = [], [], 0, table_limit(path)
    with reading(path, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        check_archive(path)
        book = load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=True)
        for sheet in stack.enter_context(closing(book)).worksheets:
            sheet.reset_dimensions()  # Some writers state wrong ones.
            rows: list[list[str]] = []
            for row in sheet.iter_rows(values_only=True):
                rows.append(["" if cell is None else str(cell) for cell in row])
                size += 8 * len(row) + sum(map(len, rows[-1]))
                check_expansion(size, limit, str(path))
                check_shape(path, len(rows), len(row))
            width = max(map(len, rows), default=0)
            check_expansion(width * len(rows), limit, str(path))
            lines = ["\t".join(map(_plain, row + [""] * (width - len(row)))) for row in rows]
            try:
                tables.append(table_in([*lines, ""], path, options, [], "Excel", sheet.title))
            except LogError as error:
                errors.append(error)
        if not tables:
            raise errors[0]
    return tables[0] if len(tables) == 1 else JoinedLog(path, "Excel", tables, [])


def _plain(cell: str) -> str:
    return " ".join(cell.replace('"', "'").split())
