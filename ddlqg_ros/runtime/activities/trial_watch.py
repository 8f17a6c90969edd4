"""Finds an oscillation or chatter of gains on trial, however badly the incumbent has tracked."""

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
# Chatter is the RMS change of a command in one tick, over so many ticks.
_WINDOW = 20
# It may be so many times the size at which a swing counts, or the incumbent's median.
_CHATTER, _NOISIER = 2.0, 4.0


class Watch:
    """Watches the errors, and the commands less their feedforward.

    A regular swing is the loop's own, unless the reference or the pushes have as much of it, or the
    incumbent met it too at that point of the moves, as it does a motor's cogging.
    """

    def __init__(self, gains: Gains, limits: Limits) -> None:
        self._gains, self._least = gains, least_swings(gains, limits, _SHARE)
        self._before = Swings(_FAINT * self._least, len(self._least), _DECAY)
        self._swings = Swings(self._least, 2 * len(self._least), _DECAY)
        self._met: list[tuple[int, float]] = []
        self._effort: Array | None = None
        self._chatter = np.zeros(len(gains.inputs))
        self._chatters: list[Array] = []
        self._loudest = _CHATTER * self._least[len(gains.outputs) :]

    def observe(self, error: Array, effort: Array) -> None:
        """Take a tick of the incumbent's."""
        swings = self._before.update(np.concatenate((error, effort)))
        self._met += [(self._before.tick, swing.period) for swing in swings]
        chatter = self._listen(effort)
        if self._before.tick % _WINDOW == 1:
            self._chatters.append(chatter)

    def judge(self, error: Array, effort: Array, reference: Array, added: Array) -> str | None:
        """Take a tick of the candidate's, with its feedforward and push. Returns any objection."""
        gains = self._gains
        if not self._swings.tick:
            self._loudest = np.maximum(self._loudest, _NOISIER * np.median(self._chatters, axis=0))
            self._chatter = 0 * self._chatter
        for swing in self._swings.update(np.concatenate((error, effort, reference, added))):
            if not self._is_forced(swing):
                return (
                    f"they oscillate: {(*gains.outputs, *gains.inputs)[swing.column].name} swings "
                    f"by ±{swing.amplitude:.3g} at {1 / (swing.period * gains.dt):.3g} Hz"
                )
        chatter = self._listen(effort)
        for index in np.flatnonzero(chatter > self._loudest):
            return f"they chatter: {gains.inputs[index].name} jumps by {chatter[index]:.3g} a tick"
        return None

    def _listen(self, effort: Array) -> Array:
        """Return the chatter up to this tick."""
        if self._effort is not None:
            self._chatter = self._chatter + ((effort - self._effort) ** 2 - self._chatter) / _WINDOW
        self._effort = effort
        return np.sqrt(self._chatter)

    def _is_forced(self, swing: Swing) -> bool:
        size = swing.amplitude / self._least[swing.column]
        if size < (swing.in_step[len(self._least) :] / self._least).max():
            return True
        if size > _FORCED and swing.column >= len(self._gains.outputs):
            return False
        return any(
            abs(period - swing.period) <= _ALIKE * period + 1
            and abs(tick - self._swings.tick) <= _PERIODS * period
            for tick, period in self._met
        )
