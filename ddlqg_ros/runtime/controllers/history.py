"""The last ticks, over which a gain set is run so that it can act at once."""

from collections import deque

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.reference import Reference
from ddlqg_ros.law.reference.trajectory import Trajectory, quintics
from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.runtime.controllers.tracked import Tracked

_TICKS = 100


class History:
    """What was read and applied, and the reference's last move."""

    def __init__(self) -> None:
        self._ticks: deque[tuple[Array, Array]] = deque(maxlen=_TICKS)
        self._motions: deque[Array] = deque(maxlen=_TICKS)  # since that move began
        self._rested = 0

    def add(self, output: Array, applied: Array, reference: Reference) -> None:
        """Keep a tick."""
        self._ticks.append((output, applied))
        if self._motions or not reference.is_resting:
            self._motions.append(reference.now.copy())
        self._rested = self._rested + 1 if reference.is_resting else 0
        if self._rested == _TICKS:
            self._motions.clear()

    def clear(self) -> None:
        """Forget every tick."""
        self._ticks.clear()
        self._motions.clear()

    def forget_motion(self) -> None:
        """Pretend that a reference which has just started was there all along."""
        self._motions.clear()

    def warm(self, driver: Learned, tracks: bool) -> bool:
        """Run a driver over the ticks, and tell whether it is ready.

        With ``tracks``, its integral takes the load of the later half.
        """
        if not isinstance(driver, Tracked) or driver.reference is driver.own:
            return self._run(driver, tracks, None, None)
        shared, spare = driver.reference, driver.own
        move = self._move(shared, int(driver.tracking.preview.horizon)) if self._motions else None
        spare.start((self._motions[0] if self._motions else shared.now)[0])
        driver.reference = spare
        is_ready = self._run(driver, tracks, spare, move)
        driver.reference = shared
        return is_ready

    def _move(self, reference: Reference, horizon: int) -> Trajectory:
        """Return the move's past, and as much of its future as a preview sees."""
        dt, changes = reference.dt, reference.changes(horizon + _TICKS)
        positions = reference.now[0] + np.cumsum(changes, axis=0)
        speeds = np.gradient(positions, dt, axis=0)
        coming = np.array([positions, speeds, np.gradient(speeds, dt, axis=0)])
        motion = np.concatenate([np.stack(self._motions, axis=1), coming], axis=1)
        return quintics(dt * np.arange(motion.shape[1], dtype=float), motion)

    def _run(
        self, driver: Learned, tracks: bool, spare: Reference | None, move: Trajectory | None
    ) -> bool:
        for count, (output, applied) in enumerate(self._ticks):
            if spare and move:
                # No sooner: a preview would act on a move that nobody knew of yet.
                if count == len(self._ticks) - len(self._motions):
                    spare.follow(move)
                spare.advance()
            if count == 0 or driver.gate.is_lost:
                driver.start(output, applied)
            wanted = driver.propose(output)
            driver.watched(applied)
            if tracks and count >= _TICKS // 2:
                driver.track(applied - wanted)
        return bool(self._ticks) and not driver.gate.is_lost
