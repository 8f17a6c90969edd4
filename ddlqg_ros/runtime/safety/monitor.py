"""Notices when the robot no longer behaves like the data that its gains came from."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.cold_start import innovation_variance, whitener
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.setpoints import free_outputs, wrapped
from ddlqg_ros.runtime.safety.expectation import Expectation
from ddlqg_ros.settings.controller import MonitorSettings

# How many standard errors a change must reach: one false alarm in many days of ticks.
_SIGNIFICANT = 6.0
# A change must also explain errors of so many times the log's, in RMS.
_EXPLAINED = 0.5
# What of the log's errors was not white is friction or the like, which follows a move as a weaker
# motor would. Where no feedforward carries that, a change must explain so many times as much.
_OVER_LOADS = 1.5
# Inputs that are always commanded together share a change, by this ridge on their products.
_RIDGE = 0.02
# An instrument tells nothing of a command, or an effect, that is so many times off the expected.
_UNLIKE = 4.0
# A reversed input drives the robot away, where no instrument reaches. But it alone makes least
# squares give δ = −2: to within the first of these, explaining the second share of e².
_REVERSED, _CLEAR = 0.3, 0.7
# A tick counts as if its error were at most this many times the one that raises an alarm.
_CAP = 2.0
_BLOCK = 10


class Monitor:
    """Two tests on the innovation e, over a fading window.

    *Size.* Each output's mean square of e is compared with the log's.

    *Response.* If input j has (1 + δ) times its effect, as after a change of mass, then
    ``e = δ sⱼ + noise``, where ``sⱼ = C (zI − A + LC)⁻¹ Bⱼ uⱼ`` is that input's share in the
    prediction. But feedback also answers every load with the opposite command, and least squares
    would read that as δ = −1. So δ is found with an instrumental variable: the share of the command
    that the :class:`Expectation` gives. All lose their means first.

    Each tick's influence is capped, so a late command or a knock raises no alarm. Where the robot
    is sent beyond its log, the model is expected to err in proportion, and e counts for less.
    """

    def __init__(self, gains: Gains, settings: MonitorSettings) -> None:
        self.gains, self._settings = gains, settings
        (n, m), p = gains.B.shape, len(gains.C)
        self._window = max((settings.window or max(150 * gains.dt, 3.0)) / gains.dt, 2 * _BLOCK)
        self._observer, self._entry = gains.A - gains.L @ gains.C, np.tile(gains.B, 2)
        self._spread, self._whitener = np.sqrt(innovation_variance(gains)), whitener(gains)
        self._expectation = Expectation(gains)
        self._middle = (gains.recorded_max + gains.recorded_min) / 2
        self._reach = np.maximum(gains.recorded_max - self._middle, self._spread)
        self._reach[free_outputs(gains)] = np.inf
        self._share = np.zeros((n, 2 * m))
        self._rows: list[Array] = []
        self._mean = np.zeros((p, 1 + 2 * m))
        self._products = np.zeros((1 + 2 * m, 1 + 2 * m))
        self._raw, self._squares = np.zeros((1 + m, 1 + m)), np.zeros(p)
        self._white, self._uncarried = np.zeros(p), 0.0
        self._blocks, self._weight, self._beyond = 0, 0.0, 1.0
        self._flagged: dict[str, str] = {}

    @property
    def warnings(self) -> dict[str, str]:
        """What has changed, by signal. Each lasts until its test is well clear again."""
        return {
            key: f"The robot no longer behaves like its data: {change}. Record and design again."
            for key, change in self._flagged.items()
        }

    def update(
        self, innovation: Array, applied: Array, planned: tuple[Array, Array], excitation: Array
    ) -> None:
        """Take a tick's innovation, the input that was applied after it, and what was asked for."""
        self._rows.append(np.concatenate((innovation, planned[0], applied, planned[1], excitation)))
        # The two halves of the work fall on different ticks, so that none of them is long.
        if len(self._rows) == _BLOCK:
            self._take_block()
        elif len(self._rows) == _BLOCK // 2 and self._weight > self._window / 3:
            self._judge()

    def _take_block(self) -> None:
        gains, rows, self._rows = self.gains, np.array(self._rows), []
        m, p = len(gains.inputs), len(gains.outputs)
        errors, reference, inputs = rows[:, :p], rows[:, p : 2 * p], rows[:, 2 * p : -m]
        expected = self._expectation.advance(reference, inputs[:, m:], rows[:, -m:])
        inputs[:, m:] = expected[:, p:]
        shares = self._shares(inputs - np.tile(gains.input_offset, 2))
        beyond = (
            np.abs(wrapped(gains.outputs, expected[:, :p] - self._middle)) / self._reach
        ).max()
        self._beyond = max(beyond, 1 + (self._beyond - 1) * (1 - 3 * _BLOCK / self._window), 1.0)
        self._uncarried *= 1 - _BLOCK / self._window
        if not gains.tracking or rows[:, -m:].any():
            self._uncarried = 1.0
        self._blocks += 1
        # The first ticks hold the observer's start, not the robot's behaviour.
        if self._blocks > 3:
            self._absorb(np.concatenate([errors[:, :, None], shares], axis=2) / self._beyond)

    def _shares(self, inputs: Array) -> Array:
        """Return s for rows of the applied and the expected inputs, (ticks, outputs, columns)."""
        drives = self._entry * inputs[:, None]
        if not self._blocks:
            self._share = np.linalg.pinv(np.eye(len(self._share)) - self._observer) @ drives[0]
        states = []
        for drive in drives:
            states.append(self._share)
            self._share = self._observer.dot(self._share) + drive
        outputs: Array = self.gains.C @ np.array(states)
        return outputs

    def _absorb(self, block: Array) -> None:
        keep = 1 - _BLOCK / self._window
        self._weight = keep * self._weight + _BLOCK
        errors = np.abs(block[:, :, 0]) / self._spread
        cap = _CAP * self._settings.error_ratio
        self._squares = keep * self._squares + (np.minimum(errors, cap) ** 2).sum(axis=0)
        steps = (block[1:, :, 0] - block[:-1, :, 0]) / self._spread
        self._white = keep * self._white + _BLOCK * np.minimum(steps**2 / 2, cap).mean(axis=0)
        trust = cap / np.maximum(errors.max(axis=1), cap)[:, None, None]
        self._mean += (trust * (block - self._mean)).sum(axis=0) / self._weight
        white = (self._whitener @ (trust * (block - self._mean))).reshape(-1, len(self._products))
        self._products = keep * self._products + white.T @ white
        raw = (self._whitener @ (trust * block[:, :, : len(self._raw)])).reshape(-1, len(self._raw))
        self._raw = keep * self._raw + raw.T @ raw

    def _judge(self) -> None:
        # A young window is padded with silence, or one knock would fill it.
        ratios = np.sqrt(self._squares / max(self._weight, 2 * self._window / 3))
        for signal, ratio in zip(self.gains.outputs, ratios.tolist(), strict=True):
            change = f"{signal.name} is predicted at least {ratio:.1f} times worse"
            self._flag(f"output {signal.name}", ratio / self._settings.error_ratio, change)
        deltas, levels = self._responses()
        raw, power = self._raw[0, 1:], self._raw.diagonal()[1:] + 1e-12
        is_reversed = np.abs(raw / power + 2) < _REVERSED
        is_reversed &= raw**2 / power > _CLEAR * self._raw[0, 0]
        if ratios.max() > self._settings.error_ratio:
            deltas[is_reversed], levels[is_reversed] = -2.0, np.inf
        for signal, delta, level in zip(self.gains.inputs, deltas.tolist(), levels, strict=True):
            effect = f"{abs(delta):.0%} {'more' if delta > 0 else 'less'}"
            change = f"{signal.name} has {'the opposite' if delta < -1 else effect} effect"
            self._flag(f"input {signal.name}", level, change)

    def _responses(self) -> tuple[Array, Array]:
        """Return each input's δ, and how many times it is what raises an alarm."""
        products, m = self._products / self._weight, len(self.gains.inputs)
        size = np.sqrt(products.diagonal()[-m:]) + 1e-12
        with_error, with_shares = products[-m:, 0], products[-m:, 1:-m]
        deltas = np.linalg.solve(with_shares + np.diag(_RIDGE * size**2), with_error)
        deltas = deltas.astype(np.float64) * (1 + _RIDGE)
        followed = with_shares.diagonal() / size**2
        explained = np.minimum(np.abs(with_error) / size, np.abs(deltas) * followed * size)
        explained *= (followed > 1 / _UNLIKE) & (followed < _UNLIKE) & (np.abs(deltas) < _UNLIKE)
        noise = max(products[0, 0] / len(self._spread), 1.0)
        loads = self._uncarried * max(1 - self._white.min() / self._weight, 0.0) ** 0.5
        least = max(_EXPLAINED, _OVER_LOADS * loads, _SIGNIFICANT * (noise / self._weight) ** 0.5)
        return deltas, np.minimum(
            np.abs(deltas) / self._settings.response_change, explained / least
        )

    def _flag(self, key: str, level: float, change: str) -> None:
        if level > 1:
            self._flagged[key] = change
        elif level < 0.5:
            self._flagged.pop(key, None)
