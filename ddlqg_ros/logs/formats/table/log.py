"""The signals of a sheet: its columns by name, stamped by its time column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError, LogError, SignalError
from ddlqg_ros.logs.formats.table.dates import is_moment, parse_moments
from ddlqg_ros.logs.formats.table.names import (
    as_field,
    find_column,
    find_ending,
    likeness,
    no_such_column,
)
from ddlqg_ros.logs.formats.table.numbers import Locator, decimal_mark, is_blank, parse_numbers
from ddlqg_ros.logs.formats.table.sheet import Sheet
from ddlqg_ros.logs.formats.table.times import (
    steadiest,
    time_columns,
    to_nanoseconds,
    unnamed_clocks,
)
from ddlqg_ros.logs.options import NO_TIME_COLUMN, ReadOptions
from ddlqg_ros.logs.source import NANOSECONDS, Column, Integers, Log, Records, Stream
from ddlqg_ros.signals.field import EULER_ANGLES
from ddlqg_ros.signals.message import euler_angle

_HEADER_STAMP = "field.header.stamp"
# As ulog2csv names its files.
_PX4_FILE = re.compile(
    r"_(actuator|vehicle|estimator|ekf2|rate_ctrl|control_allocator|manual_control|esc|airspeed"
    r"|sensor_(combined|gyro|accel|baro|mag|gps)|battery_status|input_rc|\w+_setpoint)\w*_\d+$"
)
_SUFFIX = re.compile(r"\.\w+(\.(gz|bz2|xz|zstd?))?$")
_SPARSE_SHARE = 0.1  # where more cells than this are NaN, it stands for "no value in this row"


@dataclass(frozen=True)
class _Recipe:
    """Which columns make a field.

    Attributes:
        values: One column; or one for each joint; or a quaternion's w, x, y and z.
        joint_names: For each of ``values``, the column that says which joint it is in a row.
        joint: The joint to look for.
        axis: The axis of the angle to take from the quaternion.
    """

    values: tuple[int, ...]
    joint_names: tuple[int, ...] = ()
    joint: str = ""
    axis: int | None = None


class TableLog(Log):
    """An open file with named columns.

    Attributes:
        names: Those of its columns.
        label: What stands before the colon in ``LABEL:COLUMN``: the file's stem, unless given.
        is_joined: Whether it shares a clock with other tables.
        is_px4: Whether it is PX4's, whose ``timestamp`` is in microseconds and does not say so.
    """

    def __init__(
        self,
        path: Path,
        kind: str,
        sheet: Sheet,
        options: ReadOptions,
        notes: list[str],
        label: str = "",
    ) -> None:
        super().__init__(path, kind, notes)
        self.label, self.is_joined = label or _SUFFIX.sub("", path.name).lstrip("-"), False
        self.is_px4 = _PX4_FILE.search(self.label) is not None
        self._sheet, self.names, self._options = sheet, sheet.names, options
        self._usual_mark = decimal_mark(
            row[column] for row in sheet.sample for column in sheet.numeric if column < len(row)
        )

    def holds(self, field: str, is_meant: bool = True) -> bool:
        """Tell whether it has a field. rostopic names no topic, so it must be ``is_meant``."""
        try:
            name = self.names[self._recipe(field).values[0]]
        except SignalError:
            return False
        return is_meant or ":" not in field or not name.startswith("field.")

    def read(self, fields: Sequence[str]) -> Records:
        """Read these columns."""
        recipes = {field: self._recipe(field) for field in fields}
        used = [c for recipe in recipes.values() for c in (*recipe.values, *recipe.joint_names)]
        time = self._time_column(used)
        header = self.names.index(_HEADER_STAMP) if _HEADER_STAMP in self.names else None
        wanted = {column for column in (*used, time, header) if column is not None}
        cells = self._sheet.read(wanted)
        values = {field: self._follow(recipe, cells) for field, recipe in recipes.items()}
        stamps = self._stamps(time, cells, list(values.values()))
        headers = None
        if header is not None and self._options.time is None:
            headers = self._stamps(header, cells, [])
        columns = {}
        for field, column in values.items():
            rows = np.flatnonzero(~np.isnan(column))
            if len(rows) == 0:
                raise DataError(f"{field!r} has no value in {self.path}.", "Choose another column.")
            self._check_resolution(stamps[rows], column[rows])
            columns[field] = Column(rows, column[rows], None if headers is None else headers[rows])
        return Records(stamps, columns)

    def survey(self) -> list[Stream]:
        """Describe the numeric columns, grouped by the rows in which they are filled."""
        time = self._time_column([])
        numeric = [c for c in self._sheet.numeric if c < len(self.names) and self.names[c]]
        wanted = {*numeric} if time is None else {*numeric, time}
        cells = self._sheet.read(wanted)
        stamps = self._stamps(time, cells, [])
        streams: dict[bytes, Stream] = {}
        for column in numeric:
            name = self.names[column]
            if column == time or name.startswith(("field.header.", "header.")):
                continue
            try:
                values = _by_row(self._numbers(cells[column], strict=False), cells)
            except LogError as error:
                self.notes.append(str(error))
                continue
            if (held := ~np.isnan(values)).any():
                stream = streams.setdefault(held.tobytes(), Stream("", "", np.sort(stamps[held])))
                stream.values[name] = values[held][np.argsort(stamps[held], kind="stable")]
                stream.ranges[name] = (float(values[held].min()), float(values[held].max()))
        return list(streams.values())

    def _recipe(self, name: str) -> _Recipe:
        if (column := find_column(name, self.names)) is not None:
            return _Recipe((column,))
        label, colon, bare = name.partition(":")
        if colon and likeness(self.label, label):
            with suppress(SignalError):
                return self._recipe(bare)
            if (column := find_ending(bare, self.names)) is not None:
                return _Recipe((column,))
        stem, _, last = name.rpartition(".")
        if last in EULER_ANGLES:
            parts = [find_column(f"{stem}.{part}", self.names) for part in "wxyz"]
            if len(found := tuple(part for part in parts if part is not None)) == 4:
                return _Recipe(found, axis=EULER_ANGLES.index(last))
        if (field := as_field(name)) and (step := field.steps[-1]).entry:
            # rostopic numbers the joints, and gives their names in each row.
            pairs = [
                (self.names.index(values), column)
                for column, title in enumerate(self.names)
                if title.startswith("field.name")
                and (values := title.replace("name", step.member)) in self.names
            ]
            if pairs:
                return _Recipe(tuple(p[0] for p in pairs), tuple(p[1] for p in pairs), step.entry)
        raise no_such_column(name, self.names, self.path)

    def _follow(self, recipe: _Recipe, cells: pd.DataFrame) -> Array:
        """Return a field's value in each row, and NaN where it has none."""
        columns = [_by_row(self._numbers(cells[column]), cells) for column in recipe.values]
        if recipe.axis is not None:
            angle = euler_angle(recipe.axis)
            turns = (SimpleNamespace(w=w, x=x, y=y, z=z) for w, x, y, z in np.transpose(columns))
            return np.array([angle(turn) for turn in turns], dtype=np.float64)
        if not recipe.joint_names:
            return columns[0]
        names = np.char.strip(cells[list(recipe.joint_names)].to_numpy(str).T)
        if recipe.joint not in names:
            raise no_such_column(recipe.joint, np.unique(names).tolist(), self.path)
        return np.select(list(names == recipe.joint), columns, np.nan)

    def _numbers(self, cells: pd.Series, strict: bool = True) -> pd.Series:
        """Return the finite numbers of a column."""
        locate = self._locator(cells)
        stated = {"point": ".", "comma": ",", None: None}[self._options.decimal]
        numbers = parse_numbers(cells, stated, self._usual_mark, locate)
        broken = ~np.isfinite(numbers)
        if strict and 0 < broken.sum() <= max(1, _SPARSE_SHARE * len(numbers)):
            raise DataError(
                f"{locate(broken.idxmax())} is NaN or infinite; {broken.sum()} cells are.",
                "Empty those cells or delete their rows, and they count as lost samples.",
            )
        return numbers[~broken]

    def _time_column(self, signals: Sequence[int]) -> int | None:
        name = self._options.time
        if name is not None and (column := find_column(name, self.names)) is not None:
            return column
        if name is not None and name.lower() != NO_TIME_COLUMN:
            raise no_such_column(name, self.names, self.path)
        column = None if name else self._found_time(signals)
        if column is None and self._options.rate is None:
            raise LogError(
                f"{self.path} has no time column among {', '.join(self.names[:12])}.",
                "Name it with --time, or give --rate if the rows are evenly spaced.",
            )
        if column is None and name is None:
            self.notes.append("No time column was found: the rows are taken to come at --rate.")
        return column

    def _found_time(self, signals: Sequence[int]) -> int | None:
        """Choose the time column, and say which if there is a choice.

        Joined tables keep to the likeliest name: a steadier column may count from its own zero.
        """
        if self.is_px4 and "timestamp" in self.names:
            return self.names.index("timestamp")
        columns = time_columns(self._sheet, signals)
        if not columns and self._options.rate is None:
            columns = unnamed_clocks(self._sheet, signals)
        elif len(columns) < 2 or _HEADER_STAMP in self.names:
            return next(iter(columns), None)
        if not columns:
            return None
        column = columns[0] if self.is_joined else steadiest(self._sheet, columns)
        others = ", ".join(repr(self.names[each]) for each in columns if each != column)
        note = f"The time is taken from {self.names[column]!r}" + f", not {others}" * bool(others)
        self.notes.append(f"{note}. If that is wrong, give --time.")
        return column

    def _stamps(
        self, column: int | None, cells: pd.DataFrame, signals: Sequence[Array]
    ) -> Integers:
        """Return the time of each row. A row with none is an error if it holds a signal."""
        if column is None:
            period = NANOSECONDS / (self._options.rate or 1.0)
            return np.round(np.arange(len(cells)) * period).astype(np.int64)
        rows, known = self._times(cells[column].dropna(), self.names[column])
        has_time = cells.index.isin(rows)
        if (is_adrift := ~has_time & ~np.isnan(signals).all(axis=0)).any():
            word = self._sheet.row_word
            raise LogError(
                f"{self.path}, {word} {cells.index[is_adrift][0]}, has values but no time.",
                f"Fill in its time, or remove the {word}.",
            )
        stamps: Integers = known[np.maximum(np.cumsum(has_time) - 1, 0)]
        return stamps

    def _times(self, cells: pd.Series, name: str) -> tuple[pd.Index, Integers]:
        """Return the rows that have a time, and that time."""
        if is_moment(next((text for text in map(str, cells) if not is_blank(text)), "")):
            texts = cells.astype(str)
            texts = texts[~texts.map(is_blank)]
            return texts.index, parse_moments(texts, self._options.date_order, self._locator(cells))
        numbers = self._numbers(cells)
        if numbers.empty:
            raise LogError(f"The column {name!r} is empty.", "Correct --time.")
        if numbers.abs().max() > 2**53 and cells.dtype.kind != "f":  # more digits than a float has
            with suppress(ValueError, OverflowError):
                numbers = cells[numbers.index].astype(np.int64)
        unit = self._options.time_unit or ("us" if self.is_px4 and name == "timestamp" else None)
        return numbers.index, to_nanoseconds(numbers.to_numpy(), name, unit, self.notes)

    def _check_resolution(self, stamps: Integers, values: Array) -> None:
        shared = (np.diff(stamps) == 0) & (np.diff(values) != 0)
        if np.count_nonzero(shared) > max(2, 0.2 * len(shared)):
            raise LogError(
                f"In {self.path}, {np.mean(shared):.0%} of the rows have the time of the row "
                "before but other values: the time is too coarse, or several runs are mixed.",
                "Save the time with more digits. If the rows are evenly spaced, give --time none "
                "and their --rate.",
            )

    def _locator(self, cells: pd.Series) -> Locator:
        name = self.names[cells.name]
        return lambda row: f"{self.path}, {self._sheet.row_word} {row}, column {name!r}"


def _by_row(numbers: pd.Series, cells: pd.DataFrame) -> Array:
    """Return a number for each row, and NaN where there is none."""
    values: Array = numbers.reindex(cells.index).to_numpy()
    return values
