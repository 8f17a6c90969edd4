"""Evenly spaced rows, and what can be done to them without looking at stamps again."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.logs.source import Flags

_MOST_ISOLATED = 0.05


@dataclass(frozen=True)
class Rows:
    """One row for each tick.

    Attributes:
        commands: (ticks, fields), each applied until the next tick.
        measurements: (ticks, fields).
        starts: Flags the rows that do not follow from the row before.
        lost_commands: Flags the rows whose command is a stand-in for a lost one.
        lost_measurements: Flags the rows that repeat a measurement because the next was lost.
        setpoints: What the controller aimed for, in the measurements' shape, if the log tells.
    """

    commands: Array
    measurements: Array
    starts: Flags
    lost_commands: Flags
    lost_measurements: Flags
    setpoints: Array | None = None

    def __len__(self) -> int:
        return len(self.starts)

    def where(self, keep: Flags) -> "Rows":
        """Keep some rows. One that follows a dropped row starts anew."""
        starts = self.starts | np.append(True, ~keep[:-1])
        return Rows(
            self.commands[keep],
            self.measurements[keep],
            starts[keep],
            self.lost_commands[keep],
            self.lost_measurements[keep],
            None if self.setpoints is None else self.setpoints[keep],
        )

    def every(self, count: int) -> "Rows":
        """Join ``count`` ticks into one: the first one's measurement, and the mean command.

        Where the commands change only at every such tick, the new ticks are put there.
        """
        if count == 1 or len(self) == 0:
            return self
        edges = [*np.flatnonzero(self.starts), len(self)]
        changed = np.append(True, (np.diff(self.commands, axis=0) != 0).any(axis=1))
        stretches = []
        for first, end in pairwise(edges):
            votes = np.bincount(np.flatnonzero(changed[first:end]) % count, minlength=1)
            phase = int(votes.argmax()) if votes.max() > 0.8 * votes.sum() else 0
            stretches.append(np.arange(first + phase, end, count))
        firsts = np.concatenate(stretches)
        lasts = np.repeat(edges[1:], [len(stretch) for stretch in stretches]) - 1
        members = np.minimum(firsts[:, None] + np.arange(count), lasts[:, None])
        held = self.commands[firsts]
        return Rows(
            held + (self.commands[members] - held[:, None]).mean(axis=1),
            self.measurements[firsts],
            np.diff(lasts, prepend=-1) != 0,
            self.lost_commands[members].any(axis=1),
            self.lost_measurements[firsts],
            None if self.setpoints is None else self.setpoints[firsts],
        )

    def breaks(self, notes: list[str]) -> list[int]:
        """Return the rows that a design must not explain by the rows before them.

        A stand-in is a wrong number, and a few of them bias a fit to precise sensors. So the log is
        also cut around each, unless there are so many that no long stretch would remain.
        """
        if stretches := np.count_nonzero(self.starts[1:]):
            notes.append(f"Gaps split the log into {stretches + 1} stretches.")
        lost = self.lost_commands | self.lost_measurements
        cuts = self.starts
        if lost.any():
            is_isolated = lost.mean() <= _MOST_ISOLATED
            notes.append(
                f"{np.count_nonzero(lost)} of {len(self)} samples miss a lost message, and "
                + ("are left out of the fit." if is_isolated else "repeat the value before it.")
            )
            if is_isolated:
                cuts = cuts | self.lost_measurements | np.append(False, lost[:-1])
        return [int(row) for row in np.flatnonzero(cuts) if row]
