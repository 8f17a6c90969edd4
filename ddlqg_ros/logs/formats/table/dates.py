"""Dates and times of day, to the nanosecond."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.formats.table.numbers import Locator
from ddlqg_ros.logs.formats.table.sheet import PANDAS_VERSION
from ddlqg_ros.logs.source import NANOSECONDS, Integers

_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[-+]\d\d:\d\d)?"
_ISO_FORMAT = None if PANDAS_VERSION < (2, 0) else "ISO8601"
# pandas loses the nanoseconds of other forms, and knows no time without a date. So such a cell is
# taken apart, and its date is read by itself.
_MOMENT = re.compile(
    r"(?i)^\s*(?:(?P<date>\S.{2,38}?)(?:T|_|,?\s+(?:at\s+)?))??"
    r"(?P<a>\d{1,3}):(?P<b>\d\d)(?::(?P<c>\d\d))?(?:[.,](?P<fraction>\d{1,9})\d*)?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*(?:Z|UTC|GMT)?\s*(?P<zone>[-+]\d\d(?::?\d\d)?)?\s*$"
)
_DATE_PART = re.compile(r"\d+|(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_PLAIN_DATES = ("%Y|%m|%d", "%Y|%b|%d", "%d|%b|%Y", "%b|%d|%Y", "%d|%b|%y", "%b|%d|%y", "%Y%m%d")
_ORDERED_DATES = {"dmy": ("%d|%m|%Y", "%d|%m|%y"), "mdy": ("%m|%d|%Y", "%m|%d|%y")}
_DAY = 86400


def is_moment(cell: str) -> bool:
    """Tell whether a cell is a time of day, with or without a date."""
    return ":" in cell and _MOMENT.match(cell) is not None


def parse_moments(cells: pd.Series, order: str | None, locate: Locator) -> Integers:
    """Return nanoseconds from the epoch or, if the date is not sure, from the first midnight.

    Only differences of time matter, so whether day or month comes first is asked only when the two
    readings give different ones.
    """
    if cells.str.fullmatch(_ISO).all():
        with suppress(ValueError):
            moments = pd.to_datetime(cells, utc=True, format=_ISO_FORMAT)
            start = moments.iloc[0].normalize()
            elapsed = np.array((moments - start).to_numpy("timedelta64[ns]"), dtype=np.int64)
            elapsed += int(start.timestamp()) * NANOSECONDS if 1970 <= start.year < 2100 else 0
            return elapsed
    parts = cells.str.extract(_MOMENT.pattern)
    if (is_odd := parts["a"].isna()).any():
        row = int(is_odd.idxmax())
        raise LogError(
            f"{locate(row)}: {cells[row].strip()!r:.60} is not a time.",
            "Write it as the other rows do, such as 2024-03-31 14:05:09.250.",
        )
    a, b, c = (_each(parts[name], lambda digits: int(digits or 0)) for name in "abc")
    afternoon = _each(parts["half"], lambda half: 12 * (half.upper() == "P"))
    hours = np.where(parts["half"].isna(), a, a % 12 + afternoon)
    seconds = 3600 * hours + 60 * b + c - _each(parts["zone"], _zone_offset)
    is_short = parts["c"].isna() & parts["fraction"].notna()  # a spreadsheet's mm:ss.0
    seconds = np.where(is_short, 60 * a + b, seconds)
    if parts["date"].notna().any():
        days = _day_numbers(parts["date"].fillna(""), order, locate)
    else:
        days = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -_DAY // 2)  # midnights
    fractions = _each(parts["fraction"], lambda digits: int(digits.ljust(9, "0")))
    stamps: Integers = (_DAY * days + seconds) * NANOSECONDS + fractions
    return stamps


def _each(texts: pd.Series, convert: Callable[[str], int]) -> Integers:
    """Convert each distinct text once. A missing one counts as empty."""
    codes, distinct = pd.factorize(texts.to_numpy())
    values: Integers = np.array([*map(convert, distinct), convert("")], dtype=np.int64)[codes]
    return values


def _zone_offset(zone: str) -> int:
    """Return the seconds of ``+02``, ``+0200`` or ``+02:00``."""
    digits = (zone or "+00").replace(":", "")
    return 3600 * int(digits[:3]) + 60 * int(digits[0] + (digits[3:] or "0"))


def _day_numbers(dates: pd.Series, order: str | None, locate: Locator) -> Integers:
    """Return the days from the first date to each."""
    distinct = dates.drop_duplicates()
    if len(distinct) == 1:
        return np.zeros(len(dates), dtype=np.int64)
    (first, second), where = distinct.iloc[:2], locate(distinct.index[1])
    readings = []
    is_dotted = first.count(".") >= 2  # nobody writes the month first with dots
    for candidate in [order] if order else ["dmy"] if is_dotted else ["dmy", "mdy"]:
        with suppress(ValueError):
            start = _day_number(first, candidate)
            readings.append({date: _day_number(date, candidate) - start for date in distinct})
    if not readings or max(map(abs, readings[0].values())) > 100 * 365:
        raise LogError(
            f"{where}: cannot read the dates {first!r} and {second!r}.",
            "Write them as 2024-03-31, or correct --date-order.",
        )
    if readings[0] != readings[-1]:
        raise LogError(
            f"{where}: the date {second!r} may have the day or the month first.",
            "Give --date-order dmy or --date-order mdy.",
        )
    return np.asarray(dates.map(readings[0]), dtype=np.int64)


def _day_number(date: str, order: str) -> int:
    text = "|".join(_DATE_PART.findall(date.lower()))
    for pattern in (*_ORDERED_DATES[order], *_PLAIN_DATES):
        if not pd.isna(day := pd.to_datetime(text, format=pattern, errors="coerce")):
            return int(day.toordinal())
    raise ValueError(date)
