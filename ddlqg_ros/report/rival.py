"""The config's baseline, as a law that predictions can run beside the gains."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.runtime.controllers.baseline import Baseline
from ddlqg_ros.settings.config import Config
from ddlqg_ros.synthesis.judge.margins import Margins, margins, worst_of
from ddlqg_ros.synthesis.linear import close_loop, spectral_radius
from ddlqg_ros.synthesis.predict.bench import Bench
from ddlqg_ros.synthesis.predict.tasks import Task


class Rival:
    """It gets the gains' limits, their reference and its speed, and starts with the load carried.

    Raises:
        SettingError: If the config has no baseline that can be simulated.
    """

    def __init__(self, bench: Bench, config: Config) -> None:
        gains = bench.gains
        if config.baseline.passthrough:
            raise SettingError(
                "The baseline is another node's command, so it cannot be simulated.",
                "The trial compares the two on the robot.",
            )
        names = [tuple(each.name for each in group) for group in (gains.inputs, gains.outputs)]
        is_ours = [config.inputs, config.outputs] == names
        baseline = is_ours and Baseline(config, Limits.from_config(config, gains.dt), gains.dt)
        if not baseline or not baseline.needs:
            raise SettingError(
                "No baseline is stated for these signals, so the gains are shown alone.",
                "To compare, give a config with `baseline.kp`, `ki` and `kd`.",
            )
        self._bench, self._baseline, self._limits = bench, baseline, Limits.from_gains(gains)
        self.feedback = baseline.feedback()
        self._tracked = np.array(bench.tracked, np.intp)
        self._target, self._speed = gains.output_offset.copy(), 0 * gains.output_offset
        self._last, self._is_new = gains.input_offset, True

    def start(self, pose: Array) -> None:
        """Begin anew, with the command that holds a pose."""
        self._last, self._is_new = self._bench.plant.holding(pose), True

    def begin(self, task: Task) -> None:
        """Do nothing: the reference comes tick by tick."""

    def command(self, output: Array, planned: Array) -> Array:
        """Run one tick, as the controller node does."""
        baseline = self._baseline
        self._target[self._tracked], self._speed[self._tracked] = planned[:2]
        baseline.aim(self._target, self._speed)
        if self._is_new:
            baseline.start(output, self._last)
            baseline.carry(self._last, self._target, whole=True)
        wanted = baseline.propose(output)
        self._last, self._is_new = self._limits.apply(wanted, self._last), False
        baseline.acted(self._last, wanted - self._last)
        return self._last

    def margins(self) -> list[Margins]:
        """Return the worst at each input, as for the gains. Empty if a loop is unstable."""
        problem, law, found = self._bench.basis.problem, self.feedback, []
        samples = problem.samples
        for local in problem.conditions:
            plant = samples.unscaled(local.plant)
            # What the baseline leaves alone, such as a cart's place, may drift in a fit.
            if spectral_radius(close_loop(plant, law).A) > 1 + 5 / len(samples):
                return []
            found.append([replace(m, where=local.where) for m in margins(plant, law, samples.dt)])
        return worst_of(found)
