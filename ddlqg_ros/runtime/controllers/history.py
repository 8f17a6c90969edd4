"""The last ticks, over which a gain set is run so that it can act at once."""

from collections import deque

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.reference import Reference
from ddlqg_ros.law.reference.trajectory import quintics
from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.runtime.controllers.tracked import Tracked

_TICKS = 100


class History:
    """What was read, applied and aimed for."""

    def __init__(self) -> None:
        self._ticks: deque[tuple[Array, Array]] = deque(maxlen=_TICKS)
        self._motions: deque[Array] = deque(maxlen=_TICKS)

    def add(self, output: Array, applied: Array, reference: Reference) -> None:
        """Keep a tick."""
        self._ticks.append((output, applied))
        self._motions.append(reference.now.copy())

    def clear(self) -> None:
        """Forget every tick."""
        self._ticks.clear()
        self._motions.clear()

    def rest(self, reference: Reference) -> None:
        """Pretend that a reference which has just started was there all along."""
        self._motions = deque([reference.now.copy()] * len(self._ticks), maxlen=_TICKS)

    def warm(self, driver: Learned, tracks: bool) -> bool:
        """Run a driver over the ticks, and tell whether it is ready.

        With ``tracks``, its integral takes the load of the later half.
        """
        if not isinstance(driver, Tracked) or driver.reference is driver.own:
            return self._run(driver, tracks, None)
        shared = driver.reference
        driver.reference = self._replay(shared, driver.own)
        is_ready = self._run(driver, tracks, driver.reference)
        driver.reference = shared
        return is_ready

    def _replay(self, shared: Reference, spare: Reference) -> Reference:
        """Set a spare reference to repeat the shared one's past, with its future in view."""
        past = np.array(self._motions)
        spare.start(shared.now[0])
        if len(past) and past[:, 1].any():
            coming = [shared.at(shared.dt * tick) for tick in range(1, _TICKS + 1)]
            motion = np.concatenate([past, coming]).swapaxes(0, 1)
            spare.start(past[0, 0])
            spare.follow(quintics(shared.dt * np.arange(len(past) + _TICKS, dtype=float), motion))
        return spare

    def _run(self, driver: Learned, tracks: bool, reference: Reference | None) -> bool:
        for count, (output, applied) in enumerate(self._ticks):
            if reference:
                reference.advance()
            if count == 0 or driver.gate.is_lost:
                driver.start(output, applied)
            wanted = driver.propose(output)
            driver.watched(applied)
            if tracks and count >= _TICKS // 2:
                driver.track(applied - wanted)
        return bool(self._ticks) and not driver.gate.is_lost
