"""Which gains fit this robot, and the accepted ones on its disk."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ddlqg_ros.errors import FileError, GainsError
from ddlqg_ros.files import write_atomically
from ddlqg_ros.runtime.gains import Gains
from ddlqg_ros.runtime.gains_file import from_document, to_document
from ddlqg_ros.settings.config import Config
from ddlqg_ros.signals.signal import Signal

FILE_NAME = "accepted_gains.json"
# A rate measured from a log is never exactly the config's.
_RATE_TOLERANCE = 0.02
# A free mode, such as a wheel's angle, is fitted a little to either side of the unit circle.
_MARGINAL = 1e-3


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


def require_sound(gains: Gains) -> None:
    """Refuse gains that do not stabilise even their own model, as after a slip in editing them."""
    loop = gains.loop_around(gains)
    if not np.isfinite(loop).all() or np.abs(np.linalg.eigvals(loop)).max() > 1 + _MARGINAL:
        raise GainsError(
            "These gains do not stabilise the model that they came with.",
            "Design them again, and do not edit their matrices.",
        )


def _is_same(theirs: Signal, ours: Signal) -> bool:
    """Compare by source. Gains from a CSV file or from arrays know no topics: compare by name."""
    if ours.angle and not theirs.angle:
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
        return text + " (an angle)" * signal.angle

    return f"[{', '.join(map(one, signals))}]"


class Store:
    """The active and the previous gains, in one file that is replaced whole.

    It is JSON, and a thread writes it, because the control loop cannot wait for YAML or a disk.

    Attributes:
        problem: Why the last write failed, or nothing.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self.problem = ""
        self._writer = ThreadPoolExecutor(max_workers=1)

    def load(self) -> tuple[Gains | None, Gains | None]:
        """Return the active and the previous gains."""
        try:
            slots = json.loads(self.path.read_bytes())
            active, previous = slots["active"], slots["previous"]
        except (FileNotFoundError, NotADirectoryError):
            return None, None
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise FileError(
                f"{self.path} is damaged or unreadable.", "Load gains and accept them again."
            ) from None
        origin = str(self.path)
        return (
            from_document(active, origin) if active else None,
            from_document(previous, origin) if previous else None,
        )

    def save(self, active: Gains | None, previous: Gains | None) -> None:
        """Start to write the active and the previous gains."""
        slots = {"active": active, "previous": previous}
        text = json.dumps({name: gains and to_document(gains) for name, gains in slots.items()})
        self._writer.submit(self._write, text)

    def close(self) -> None:
        """Wait for the writes."""
        self._writer.shutdown()

    def _write(self, text: str) -> None:
        try:
            write_atomically(self.path, text)
            self.problem = ""
        except FileError as error:
            self.problem = f"The accepted gains will not survive a restart. {error}"
