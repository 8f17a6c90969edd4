"""Several tables on one clock, as one log."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ddlqg_ros.errors import DdlqgError, LogError, SignalError, suggest
from ddlqg_ros.logs.formats.table.log import TableLog
from ddlqg_ros.logs.formats.table.names import likeness
from ddlqg_ros.logs.source import NANOSECONDS, Column, Log, Records, Stream


class JoinedLog(Log):
    """Files, topics or sheets. A column is ``LABEL:COLUMN``, or its bare name if only one has it.

    Attributes:
        parts: The tables.
    """

    def __init__(self, path: Path, kind: str, parts: Sequence[TableLog], notes: list[str]) -> None:
        super().__init__(path, kind, notes)
        self.parts = parts
        self._is_labelled = len({part.label for part in parts}) > 1 or kind == "ULog"
        is_px4 = kind == "ULog" or any(part.is_px4 for part in parts)
        for part in parts:
            part.is_joined, part.is_px4 = True, is_px4

    def holders(self, field: str, anywhere: bool = False) -> list[TableLog]:
        """List the tables that a name may mean. With ``anywhere``, its topic need name no table."""
        label, colon, _ = field.partition(":")
        scores = [likeness(part.label, label) * bool(colon) for part in self.parts]
        best = max(scores)
        named = (part for part, score in zip(self.parts, scores, strict=True) if score == best)
        return [part for part in named if part.holds(field, is_meant=anywhere or best > 0)]

    def read(self, fields: Sequence[str]) -> Records:
        """Read each column from its table, and put all rows in the order of time."""
        wanted: dict[TableLog, list[str]] = {}
        for field in fields:
            wanted.setdefault(self._holder(field), []).append(field)
        found = [part.read(names) for part, names in wanted.items()]
        self.notes += [note for part in wanted for note in part.notes]
        if len(found) == 1:
            return found[0]
        self._check_clocks(list(wanted), found)
        stamps = np.concatenate([records.stamps for records in found])
        order = np.argsort(stamps, kind="stable")
        places, first, columns = np.argsort(order), 0, dict[str, Column]()
        for records in found:
            for field, column in records.columns.items():
                rows = places[first + column.rows]
                turn = np.argsort(rows)
                headers = None if column.headers is None else column.headers[turn]
                columns[field] = Column(rows[turn], column.values[turn], headers)
            first += len(records.stamps)
        if self._is_labelled:
            self.notes.append(f"Joined by time: {', '.join(part.label for part in wanted)}.")
        return Records(stamps[order], columns)

    def survey(self) -> list[Stream]:
        """Describe each table. One that cannot be read is left out with a note, unless all are."""
        streams, errors = [], []
        for part in self.parts:
            try:
                streams += [self._labelled(part, stream) for stream in part.survey()]
                self.notes += [note for note in part.notes if note not in self.notes]
            except DdlqgError as error:
                errors.append(error)
                self.notes.append(f"{part.label} is left out. {error}")
        if errors and not streams:
            raise errors[0]
        return streams

    def _labelled(self, part: TableLog, stream: Stream) -> Stream:
        if not self._is_labelled:
            return stream
        ranges = {f"{part.label}:{name}": each for name, each in stream.ranges.items()}
        values = {f"{part.label}:{name}": each for name, each in stream.values.items()}
        return replace(
            stream, name=part.label, message_type=part.format, ranges=ranges, values=values
        )

    def _holder(self, field: str) -> TableLog:
        holders = self.holders(field)
        if len(holders) > 1:
            column = field.rpartition(":")[2]
            raise SignalError(
                f"{field!r} is in {' and '.join(part.label for part in holders[:4])}.",
                f"Say which is meant, as in '{holders[0].label}:{column}'. If each is a run of "
                "its own, give them as separate logs.",
                field=field,
            )
        if not holders:
            prefixed = self._is_labelled
            names = [
                f"{p.label}:" * prefixed + name for p in self.parts for name in p.names if name
            ]
            raise SignalError(f"{self.path} has no {field!r}.", suggest(field, names), field=field)
        return holders[0]

    def _check_clocks(self, parts: Sequence[TableLog], found: Sequence[Records]) -> None:
        for part, records in zip(parts, found, strict=True):
            backward = np.diff(records.stamps) < -NANOSECONDS
            if 0 < backward.sum() < len(backward) / 2:
                raise LogError(
                    f"The clock of {part.label} starts again, so it cannot be joined by time.",
                    "Save each run in files of its own.",
                )
        late = int(np.argmax([records.stamps.min() for records in found]))
        early = int(np.argmin([records.stamps.max() for records in found]))
        if (apart := int(found[late].stamps.min()) - int(found[early].stamps.max())) > 0:
            raise LogError(
                f"{parts[late].label} begins {apart / NANOSECONDS:.3g} s after {parts[early].label}"
                " ends: they are not on one clock.",
                "Give files that were recorded together, and name the time that they share with "
                "--time.",
            )
