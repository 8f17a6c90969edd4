"""One experiment, as the controller plays it."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.activities.exploring import Explorer
from ddlqg_ros.runtime.activities.headroom import Headroom
from ddlqg_ros.runtime.activities.planning import require_bounds
from ddlqg_ros.runtime.activities.search import Search
from ddlqg_ros.runtime.controllers.switcher import Switcher
from ddlqg_ros.settings.config import Config
from ddlqg_ros.settings.experiment import AUTO

# It first listens in stretches of so many seconds and at least ticks, until the robot has settled.
_LISTEN, _LISTEN_TICKS = 0.5, 20
# Shares of the duration after which it listens no longer, and searches no longer.
_MOST_LISTENING, _MOST_SEARCHING = 0.1, 0.45


class ExperimentRun:
    """Hands out an excitation tick by tick, and moves the setpoints if there is a range to explore.

    An automatic one listens, then searches at rest, and then explores with what it found.

    Attributes:
        id: The specification's id.
        heard_at: When the collector last showed that it lives, in wall time.
        was_stopped: Whether it was asked to end early.
    """

    def __init__(
        self, plan: Excitation, config: Config, switcher: Switcher, dt: float, wall: float
    ) -> None:
        inputs, outputs = len(config.inputs), len(config.outputs)
        if len(plan.amplitude) != inputs or len(plan.explore) not in (0, outputs):
            raise SettingError(
                f"The experiment excites {len(plan.amplitude)} inputs, not {inputs}."
                if len(plan.amplitude) != inputs
                else f"The experiment is for {len(plan.explore)} outputs, not {outputs}.",
                "Give the collector and the controller the same config.",
            )
        self.id, self.heard_at, self.was_stopped = plan.id, wall, False
        self._switcher, self._dt = switcher, dt
        self._signal = plan.signal(dt)
        self._fade = plan.fade(dt)
        self._ticks = self._end = len(self._signal)
        self._ramp, self._tick = round(plan.ramp / dt), 0
        limits = Limits.from_config(config, dt)
        self._room = Headroom(config, limits, plan.explore)
        self._search: Search | None = None
        if plan.kind == AUTO:
            require_bounds(config, plan)
            self._search = Search(plan, config, limits, self._room, dt)
        self._explorer = Explorer(plan, config, switcher, dt) if any(plan.explore) else None
        self._heard: list[Array] | None = []
        self._added = np.zeros(inputs)

    @property
    def progress(self) -> float:
        """The share that has been handed out. It is below 1 until the robot is back."""
        is_away = self._explorer and self._explorer.is_away
        return min(self._tick / self._end, 0.999 if is_away else 1.0)

    @property
    def amplitudes(self) -> list[float]:
        """What an automatic experiment has found; empty for any other."""
        return self._search.amplitudes.tolist() if self._search else []

    def describe(self) -> str:
        """Say what it found, and what it left undone."""
        parts = self._search and self._search.describe(), self._explorer and self._explorer.remark
        return " ".join(part for part in parts if part)

    def next(self) -> Array:
        """Return this tick's excitation."""
        tick, self._tick = self._tick, self._tick + 1
        if tick >= self._end:
            self._added = np.zeros_like(self._added)
        elif self._search:
            self._added = self._fade[tick] * self._search.next(tick)
        else:
            self._added = self._signal[tick]
        return self._added

    def observe(self, output: Array, wanted: Array) -> None:
        """Take the tick's outputs, and its command before the limits."""
        search, explorer, tick = self._search, self._explorer, self._tick - 1
        if not (search or explorer) or tick < 0:
            return
        values, reference = np.concatenate([output, wanted]), self._reference(len(wanted))
        if self._heard is not None:
            self._listen(self._heard, values, reference)
            load = np.zeros(len(values))
        else:
            load = self._room.load(values, reference)
        if search and tick < self._end:
            search.is_done |= tick > _MOST_SEARCHING * self._ticks
            search.observe(tick, output, self._added, load)
        if explorer and self._heard is None and (search is None or search.is_done):
            explorer.observe(float(load.max()), (self._end - self._tick - 2) * self._dt)

    def stop(self) -> None:
        """Ramp out from here, and brake."""
        self.was_stopped = True
        self.abort()
        self._end = min(self._end, self._tick + max(self._ramp, 1))
        out = np.linspace(1.0, 0.0, max(self._end - self._tick, 0) + 1)[1:]
        self._signal[self._tick : self._end] *= out[:, None]
        self._fade[self._tick : self._end] *= out

    def abort(self) -> None:
        """Stop moving the setpoints."""
        if self._explorer:
            self._explorer.stop()

    def _reference(self, inputs: int) -> Array:
        """Return the setpoint of each output that the acting law holds to one, and else zero."""
        acting = self._switcher.acting
        reference = np.zeros(len(self._room.bounds[0]))
        if acting:
            held = [index for index in self._switcher.joints if index in acting.needs]
            reference[held] = acting.target[held]
            for index, (output, _) in acting.limits.follows.items():
                reference[index - inputs] = reference[output]
        return reference

    def _listen(self, heard: list[Array], values: Array, reference: Array) -> None:
        heard.append(values)
        if len(heard) < max(_LISTEN / self._dt, _LISTEN_TICKS):
            return
        has_settled = self._room.listen(np.array(heard), reference)
        heard.clear()
        if has_settled or self._tick > _MOST_LISTENING * self._ticks:
            self._heard = None
            if self._search:
                self._search.begin(self._tick)
