"""Parquet files. They need the extra ``parquet``."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from ddlqg_ros.logs.formats.compression import check_expansion, table_limit
from ddlqg_ros.logs.formats.table.arrays import check_shape, reading, table_of
from ddlqg_ros.logs.formats.table.dates import is_moment
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log


def open_log(path: Path, options: ReadOptions, stack: ExitStack) -> Log:
    """Read the numbers and the times, once the footer shows that they are within the limits."""
    with reading(path, "Parquet"):
        stream = stack.enter_context(path.open("rb"))
        footer = parquet.read_metadata(stream)
        check_shape(path, footer.num_rows, footer.num_columns)
        groups = map(footer.row_group, range(footer.num_row_groups))
        chunks = (group.column(i) for group in groups for i in range(group.num_columns))
        size = sum(max(8 * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks)
        check_expansion(size, table_limit(path), str(path))
        # Text stays in its dictionary, where a long value that repeats takes no room.
        every = list(range(footer.num_columns))
        table = parquet.ParquetFile(stream, read_dictionary=every).read(use_threads=False)
        pairs = zip(table.column_names, table.columns, strict=True)
        columns = dict(pair for name, each in pairs for pair in _columns(path, name, each))
        return table_of(path, "Parquet", columns, options)


def _columns(path: Path, name: str, column: Any) -> Iterator[tuple[str, Any]]:
    """Yield a column, each field of a structure, or each entry of a list of one length."""
    kind, types = column.type, pa.types
    if types.is_struct(kind):
        for field, each in zip(kind, column.flatten(), strict=True):
            yield from _columns(path, f"{name}.{field.name}", each)
    elif types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        length = compute.min(compute.list_value_length(column)).as_py() or 0
        check_shape(path, len(column), length)
        for index in range(length):
            yield from _columns(path, f"{name}[{index}]", compute.list_element(column, index))
    elif types.is_duration(kind):
        yield f"{name} (s)", column.to_numpy() / np.timedelta64(1, "s")
    elif types.is_boolean(kind) or types.is_decimal(kind) or types.is_floating(kind):
        yield name, column.cast(pa.float64()).to_numpy()
    elif types.is_integer(kind) or types.is_timestamp(kind):
        yield name, column.to_numpy()
    elif len(column) and is_moment(str(column[0].as_py())[:100]):
        yield name, column.to_pandas().astype(object)
