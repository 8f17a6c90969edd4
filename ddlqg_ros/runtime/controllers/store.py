"""Which gains fit this robot, and the accepted ones on its disk."""

import json
import os
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ddlqg_ros.errors import FileError, GainsError
from ddlqg_ros.files import write_atomically
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gains_file import from_document, to_document
from ddlqg_ros.settings.config import Config
from ddlqg_ros.signals.signal import Signal

FILE_NAME = "accepted_gains.json"
_MARK_NAME = "driving"
# A rate measured from a log is never exactly the config's.
_RATE_TOLERANCE = 0.02


def require_fit(gains: Gains, config: Config, dt: float) -> None:
    """Refuse gains for other signals or another rate."""
    remedy = "Design the gains with this robot's config."
    if abs(gains.dt / dt - 1) > _RATE_TOLERANCE:
        raise GainsError(
            f"The gains are for {1 / gains.dt:.4g} Hz, but the controller runs at {1 / dt:.4g} Hz.",
            remedy,
        )
    for group in ("inputs", "outputs"):
        theirs, ours = getattr(gains, group), [config.signal(n) for n in getattr(config, group)]
        if len(theirs) != len(ours) or not all(map(_is_same, theirs, ours)):
            raise GainsError(
                f"The gains' {group} are {_describe(theirs)}, but the config's are "
                f"{_describe(ours)}.",
                remedy,
            )


def as_judged_here(gains: Gains, config: Config) -> Gains:
    """Withdraw a verdict that was reached with a faster ``max_rate`` than this robot's."""
    for name, judged in zip(config.inputs, gains.input_rate, strict=True):
        rate = config.settings_of(name).max_rate
        if rate is not None and rate < judged * (1 - _RATE_TOLERANCE):
            reason = (
                f"The verdict does not cover this config's max_rate of {rate:g} for {name}. "
                "Design the gains again with it."
            )
            return replace(gains, verdict="uncertified", reasons=(reason,), digest="")
    return gains


def _is_same(theirs: Signal, ours: Signal) -> bool:
    """Compare by source. Gains from a CSV file or from arrays know no topics: compare by name."""
    if ours.period and ours.period != theirs.period:
        return False
    if theirs.fields and all(":" in field for field in theirs.fields):
        return _terms(theirs) == _terms(ours) and theirs.offset == ours.offset
    return theirs.name == ours.name


def _terms(signal: Signal) -> set[tuple[str, float]]:
    pairs = zip(signal.fields, signal.scales, strict=True)
    return {(field.lstrip("/"), scale) for field, scale in pairs}


def _describe(signals: Sequence[Signal]) -> str:
    def one(signal: Signal) -> str:
        pairs = zip(signal.fields, signal.scales, strict=True)
        terms = [field if scale == 1 else f"{scale:g} × {field}" for field, scale in pairs]
        source = " + ".join(terms + [f"{signal.offset:g}"] * bool(signal.offset))
        text = signal.name if source in ("", signal.name) else f"{signal.name} = {source}"
        wraps = f" (which wraps at {signal.wrap:g})" if signal.wrap else ""
        return text + " (an angle)" * signal.angle + wraps

    return f"[{', '.join(map(one, signals))}]"


class Store:
    """The active and the previous gains, in one file that is replaced whole.

    It is JSON, and a thread writes it, because the control loop cannot wait for YAML or a disk. A
    full disk still takes a new name, so a rollback that cannot be written renames the file, to say
    how many of its sets no longer count.

    Attributes:
        problem: Why a restart would not bring the gains of the last save, or nothing.
        is_marked: Whether a file says that a command is on, for the next start after a crash.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self.problem = ""
        self._mark = folder / _MARK_NAME
        self.is_marked = os.path.lexists(self._mark)
        self._names = [self.path, *(folder / f"{FILE_NAME}.rolled_back_{n}" for n in (1, 2))]
        self._written: tuple[Gains | None, ...] = ()
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._saving: Future[None] | None = None

    @property
    def is_saving(self) -> bool:
        """Whether the last save has yet to succeed or fail."""
        return self._saving is not None and not self._saving.done()

    def load(self) -> tuple[Gains | None, Gains | None]:
        """Return the active and the previous gains."""
        path = self._present()
        if path is None:
            return None, None
        try:
            slots = json.loads(path.read_bytes())
            documents = slots["active"], slots["previous"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise FileError(
                f"{path} is damaged or unreadable.", "Load gains and accept them again."
            ) from None
        self._written = tuple(from_document(d, str(path)) if d else None for d in documents)
        active, previous, *_ = *self._written[self._names.index(path) :], None, None
        return active, previous

    def save(self, active: Gains | None, previous: Gains | None, is_rollback: bool) -> None:
        """Start to write the active and the previous gains."""
        self._saving = self._writer.submit(self._write, active, previous, is_rollback)

    def mark(self, is_on: bool) -> None:
        """Start to note whether a command is on."""
        if is_on != self.is_marked:
            self.is_marked = is_on
            self._writer.submit(self._write_mark, is_on)

    def close(self) -> None:
        """Wait for the writes."""
        self._writer.shutdown()

    def _present(self) -> Path | None:
        return next(filter(os.path.lexists, self._names), None)

    def _write(self, active: Gains | None, previous: Gains | None, is_rollback: bool) -> None:
        slots = {"active": active, "previous": previous}
        text = json.dumps({name: gains and to_document(gains) for name, gains in slots.items()})
        try:
            write_atomically(self.path, text)
        except FileError as error:
            is_kept = is_rollback and self._withdraw(active)
            self.problem = "" if is_kept else f"The gains will not survive a restart. {error}"
            return
        self._written, self.problem = (active, previous), ""
        for outdated in self._names[1:]:
            with suppress(OSError):
                outdated.unlink()

    def _withdraw(self, active: Gains | None) -> bool:
        """Drop the file's sets that come before ``active``. Returns whether it is now the first."""
        kept = [index for index, gains in enumerate(self._written) if gains is active]
        try:
            if path := self._present():
                path.replace(self._names[kept[0] if kept else 2])
        except OSError:
            return False
        return bool(kept) or active is None

    def _write_mark(self, is_on: bool) -> None:
        with suppress(OSError):
            if is_on:
                self._mark.parent.mkdir(parents=True, exist_ok=True)
                self._mark.touch()
            else:
                self._mark.unlink()
