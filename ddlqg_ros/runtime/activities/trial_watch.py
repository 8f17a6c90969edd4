"""Finds an oscillation or chatter of gains on trial, however badly the incumbent has tracked."""

from bisect import bisect

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.runtime.safety.oscillation import least_swings
from ddlqg_ros.runtime.safety.swings import Swing, Swings

# A swing counts from this share of the size at which it does for gains that have been accepted.
_SHARE = 0.5
# A ring with up to 4% of damping counts too: every move would start it again.
_DECAY = 12.0
# The incumbent's counts from this share of that, since it only shows what is forced on the robot.
_FAINT = 0.25
# Two periods are the same within this share, and two swings at the same time within so many.
_ALIKE, _PERIODS = 0.15, 4
# A forced swing of a command may be so many times the size that counts.
_FORCED = 4.0
# Random pushes make a sound loop ring. Under them, all sizes are at least so many times theirs.
_ANSWER = 3.0
# Chatter is the RMS change of a command in one tick, over so many ticks.
_WINDOW = 20
# It may be so many times the size at which a swing counts, or the incumbent's median.
_CHATTER, _NOISIER = 2.0, 4.0
# That median is of no more evenly spaced samples than these, so that it takes no tick long.
_MOST_SAMPLES = 200


class Watch:
    """Watches the errors, and the commands less their feedforward.

    A regular swing is the loop's own, unless the reference or the pushes explain it, or the
    incumbent met it too at that point of the moves, as it does a motor's cogging.
    """

    def __init__(self, gains: Gains, limits: Limits, pushes: Array) -> None:
        self._gains, self._least = gains, least_swings(gains, limits, _SHARE)
        self._before = Swings(_FAINT * self._least, len(self._least), _DECAY)
        self._swings = Swings(self._least, 2 * len(self._least), _DECAY)
        sizes = np.abs(pushes).max(axis=0) / self._least[len(gains.outputs) :]
        self._pushed, self._widened = len(pushes), max(_ANSWER * float(sizes.max()), 1.0)
        self._met: list[tuple[int, float]] = []
        self._effort: Array | None = None
        self._chatter = np.zeros(len(gains.inputs))
        self._chatters: list[Array] = []
        self._stride = _WINDOW
        self._loudest = _CHATTER * self._least[len(gains.outputs) :]

    def observe(self, error: Array, effort: Array) -> None:
        """Take a tick of the incumbent's."""
        swings = self._before.update(np.concatenate((error, effort)))
        self._met += [(self._before.tick, swing.period) for swing in swings]
        chatter = self._listen(effort)
        if (self._before.tick - 1) % self._stride == 0:
            self._chatters.append(chatter)
        if len(self._chatters) == _MOST_SAMPLES:
            self._chatters, self._stride = self._chatters[::2], 2 * self._stride

    def judge(self, error: Array, effort: Array, reference: Array, planned: Array) -> str | None:
        """Take a tick of the candidate's, with its feedforward. Returns any objection."""
        gains = self._gains
        if not self._swings.tick:
            self._loudest = np.maximum(self._loudest, _NOISIER * np.median(self._chatters, axis=0))
            self._chatter = 0 * self._chatter
        for swing in self._swings.update(np.concatenate((error, effort, reference, planned))):
            if not self._is_forced(swing):
                return (
                    f"they oscillate: {(*gains.outputs, *gains.inputs)[swing.column].name} swings "
                    f"by ±{swing.amplitude:.3g} at {1 / (swing.period * gains.dt):.3g} Hz"
                )
        chatter = self._listen(effort)
        for index in np.flatnonzero(chatter > self._loudest * self._widening(_WINDOW)):
            return f"they chatter: {gains.inputs[index].name} jumps by {chatter[index]:.3g} a tick"
        return None

    def _listen(self, effort: Array) -> Array:
        """Return the chatter up to this tick."""
        if self._effort is not None:
            self._chatter = self._chatter + ((effort - self._effort) ** 2 - self._chatter) / _WINDOW
        self._effort = effort
        return np.sqrt(self._chatter)

    def _widening(self, ticks: float) -> float:
        """Return by what factor the sizes are wider for something that began so long ago."""
        return self._widened if self._swings.tick - ticks < self._pushed else 1.0

    def _is_forced(self, swing: Swing) -> bool:
        size = swing.amplitude / self._least[swing.column]
        asked = (swing.in_step[len(self._least) :] / self._least).max()
        if size < max(asked, self._widening(_PERIODS * swing.period)):
            return True
        if size > _FORCED and swing.column >= len(self._gains.outputs):
            return False
        tick, reach = self._swings.tick, _PERIODS * swing.period
        first, last = (bisect(self._met, (tick + side * reach,)) for side in (-1, 1))
        periods = (period for _, period in self._met[first:last])
        return any(abs(period - swing.period) <= _ALIKE * period + 1 for period in periods)
