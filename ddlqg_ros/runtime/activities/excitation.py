"""The excitation of an experiment: its specification, and the signal that follows from it."""

import dataclasses
import json
import math
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.settings.experiment import AUTO, KINDS

VERSION = 1
MAX_TICKS = 2_000_000
AUTO_HOLD = 2  # the ticks for which an automatic experiment holds its quickest levels

_MAX_PERIOD = 2**14


@dataclass(frozen=True)
class Excitation:
    """What the collector asks of the controller. The same specification gives the same signal.

    Attributes:
        id: A positive number below 2³² that names this run in heartbeats, samples and the status.
        kind: One of prbs, multisine, chirp, uniform and auto.
        duration: Seconds, the ramps included.
        amplitude: The peak that is added to each input. With ``auto``, None is to be found.
        band: Each input's lowest and highest frequency, in Hz. An empty one is chosen from the
            rate. ``prbs`` and ``uniform`` hold each level for half a period of the highest
            frequency, and have what is below the lowest filtered out.
        ramp: Seconds in which the signal fades in, and out.
        seed: The seed of the levels and the phases.
        explore: Each output's range to move through, or an empty one. It may be empty as a whole.
        vigour: Scales the response that ``auto`` asks for: of all inputs, or of each.
    """

    id: int
    kind: str
    duration: float
    amplitude: tuple[float | None, ...]
    band: tuple[tuple[float, ...], ...]
    ramp: float = 0.0
    seed: int = 0
    explore: tuple[tuple[float, ...], ...] = ()
    vigour: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.kind not in (*KINDS, AUTO):
            raise SettingError(
                f"The excitation {self.kind!r} is unknown.", suggest(self.kind, KINDS)
            )
        if not (0 < self.id < 2**32 and self.seed >= 0):
            raise SettingError("The experiment's id or seed is out of range.", "Give one above 0.")
        if not (0 < self.duration < math.inf and 0 <= self.ramp <= self.duration / 2):
            raise SettingError(
                f"An experiment cannot last {self.duration:g} s with ramps of {self.ramp:g} s.",
                "Give a duration of at least twice the ramp.",
            )
        unstated = 1.0 if self.kind == AUTO else math.nan
        peaks = [unstated if peak is None else peak for peak in self.amplitude]
        if not (all(0 <= peak < math.inf for peak in peaks) and any(peaks)):
            raise SettingError(
                f"The excitation's amplitudes are {list(self.amplitude)}.",
                "Set signals.<input>.amplitude above zero.",
            )
        pairs = (band for band in self.band if band)
        is_ordered = all(len(band) == 2 and 0 <= band[0] < band[1] < math.inf for band in pairs)
        if len(self.band) != len(self.amplitude) or not is_ordered:
            raise SettingError(
                f"The excitation's bands are {[list(band) for band in self.band]}.",
                "Set signals.<input>.band to the lowest and the highest frequency, in Hz.",
            )
        if len(self.vigour) not in (0, 1, len(peaks)) or not all(each > 0 for each in self.vigour):
            raise SettingError(
                f"experiment.vigour is {list(self.vigour)}.",
                "Give one number above zero, or one for each input.",
            )
        ranges = (each for each in self.explore if each)
        if not all(len(each) == 2 and -math.inf < each[0] < each[1] < math.inf for each in ranges):
            raise SettingError(
                f"The ranges to explore are {[list(each) for each in self.explore]}.",
                "Set signals.<output>.explore to [low, high].",
            )

    def to_json(self) -> str:
        """Return the text that is sent on the ``experiment`` topic."""
        return json.dumps({"version": VERSION, **dataclasses.asdict(self)})

    @classmethod
    def from_json(cls, text: str) -> "Excitation":
        """Validate what :meth:`to_json` made."""
        try:
            sent = json.loads(text)
            if sent["version"] == VERSION:
                return cls(
                    id=int(sent["id"]),
                    kind=str(sent["kind"]),
                    duration=float(sent["duration"]),
                    amplitude=tuple(None if p is None else float(p) for p in sent["amplitude"]),
                    band=tuple(tuple(map(float, band)) for band in sent["band"]),
                    ramp=float(sent["ramp"]),
                    seed=int(sent["seed"]),
                    explore=tuple(tuple(map(float, each)) for each in sent.get("explore", ())),
                    vigour=tuple(map(float, sent.get("vigour", ()))),
                )
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            pass
        raise SettingError(
            f"The experiment's specification is not of version {VERSION}.",
            "Run the same release of ddlqg_ros on the robot and on the workstation.",
        )

    def signal(self, dt: float) -> Array:
        """Return the excitation of the stated amplitudes, (ticks, inputs). None is passed."""
        peaks = np.array([peak or 0.0 for peak in self.amplitude])
        signal: Array = peaks * self.waves(dt) * self.fade(dt)[:, None]
        return signal

    def waves(self, dt: float) -> Array:
        """Return each input's signal within ±1, and without the ramps."""
        ticks, count, columns = self._ticks(dt), len(self.amplitude), []
        for index in range(count):
            random = np.random.default_rng([self.seed, index])
            low, high = self._cycles_per_tick(index, dt, ticks)
            if self.kind == "multisine":
                columns.append(_multisine(random, ticks, low, high, index, count))
            elif self.kind == "chirp":
                columns.append(_chirp(ticks, low, high, index, count))
            else:
                columns.append(levels(random, ticks, low, high, binary=self.kind == "prbs"))
        return np.column_stack(columns)

    def fade(self, dt: float) -> Array:
        """Return the share of the signal that the ramps leave on each tick."""
        ticks = self._ticks(dt)
        edge = np.minimum(np.arange(1, ticks + 1), np.arange(ticks, 0, -1))
        fade: Array = np.minimum(edge / max(self.ramp / dt, 1.0), 1.0)
        return fade

    def _ticks(self, dt: float) -> int:
        ticks = round(min(self.duration / dt, MAX_TICKS + 1))
        if not 2 <= ticks <= MAX_TICKS:
            raise SettingError(
                f"An experiment of {self.duration:g} s does not fit {1 / dt:g} Hz.",
                f"Choose a duration of 2 to {MAX_TICKS:,} periods.",
            )
        return ticks

    def _cycles_per_tick(self, index: int, dt: float, ticks: int) -> tuple[float, float]:
        is_wave = self.kind in ("multisine", "chirp")
        usual = 0.25 if is_wave else 0.5 / (AUTO_HOLD if self.kind == AUTO else 1)
        low, high = (hertz * dt for hertz in self.band[index] or (0, usual / dt))
        if not 1 / ticks <= high <= 0.5 + 1e-9:
            raise SettingError(
                f"The excitation's band ends at {high / dt:g} Hz.",
                f"End it between {1 / ticks / dt:.3g} Hz, one cycle in the experiment, and half "
                f"the control rate, {0.5 / dt:g} Hz.",
            )
        return (low or min(2 / ticks, high / 2) if is_wave else low), high


def levels(
    random: np.random.Generator, ticks: int, low: float, high: float, binary: bool = False
) -> Array:
    """Return random levels within ±1, each held for half a period of ``high``."""
    hold = max(1, round(0.5 / high))
    drawn = random.uniform(-1.0, 1.0, -(-ticks // hold))
    wave = np.repeat(np.where(drawn < 0, -1.0, 1.0) if binary else drawn, hold)[:ticks]
    if not low:
        return wave
    # Taking away the running mean over half a period of `low` leaves little below it.
    width = min(max(round(0.5 / low), 2 * hold), ticks)
    sums = np.cumsum(np.concatenate([np.zeros(width), wave]))
    return _normalised(wave - (sums[width:] - sums[:-width]) / width)


def _multisine(
    random: np.random.Generator, ticks: int, low: float, high: float, index: int, count: int
) -> Array:
    """Return sines of equal size. The inputs take the frequencies in turn, so they share none."""
    period = min(ticks, max(_MAX_PERIOD, math.ceil(1 / low)))
    lines = np.arange(1, (period + 1) // 2)
    lines = lines[(lines >= low * period) & (lines <= high * period) & (lines % count == index)]
    if not len(lines):
        raise SettingError(
            "The excitation's band holds no frequency of the multisine.",
            "Widen the band, or lengthen the experiment.",
        )
    spectrum = np.zeros(period // 2 + 1, dtype=complex)
    spectrum[lines] = np.exp(2j * np.pi * random.random(len(lines)))
    # Clipping the peaks and keeping only the new phases puts more power under the same peak.
    for _ in range(10):
        wave = np.fft.irfft(spectrum, period)
        bound = 1.5 * wave.std()
        spectrum[lines] = np.exp(1j * np.angle(np.fft.rfft(np.clip(wave, -bound, bound))[lines]))
    return np.resize(_normalised(np.fft.irfft(spectrum, period)), ticks)


def _chirp(ticks: int, low: float, high: float, index: int, count: int) -> Array:
    """Return a logarithmic sweep. Each input starts at another point of it, and wraps round."""
    position = (np.arange(ticks) / ticks + index / count) % 1.0
    wave: Array = np.sin(2 * np.pi * np.cumsum(low * (high / low) ** position))
    return wave


def _normalised(wave: Array) -> Array:
    return wave / max(float(np.abs(wave).max()), 1e-12)
