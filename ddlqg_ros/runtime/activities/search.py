"""The excitation that finds its own amplitudes, directions and band."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array, per_signal
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.runtime.activities.excitation import AUTO_HOLD, Excitation, levels
from ddlqg_ros.runtime.activities.headroom import Headroom
from ddlqg_ros.runtime.activities.response import BLOCKS, information
from ddlqg_ros.settings.config import Config

# A response is clear at this power over the noise's and the distortion's; a direction is weak
# below a share of that.
_CLEAR, _WEAK = 10.0, 0.2
# A power below this may be chance. Above it, the weaker of two directions starts with more.
_CHANCE = 0.2
# Shares of an input's room: the first amplitude, the largest of the first layer, and of all.
_FIRST, _MOST_FAST, _MOST = 0.005, 0.3, 0.5
# A position command's are smaller by this factor, since a servo answers a step with all its force.
_POSITION = 0.04
_GROWTH = 1.4
_MOST_VIGOUR = 1.5  # by which those shares may be raised
_PART = 0.01  # of a direction's power, from which an input takes part in it
# A size is judged after so many levels, and at least so many seconds.
_LEVELS, _SECONDS = 20, 0.6
# Each layer holds its levels so many times longer than the last, and grows up to a higher load.
_SLOWER, _LOADS = 4, (0.45, 0.6, 0.7)
# A response below this share of the envelope may be a stuck joint's elastic give.
_FLOOR = 1e-5
# Between these loads the excitation fades out. It comes back within the given seconds.
_FADE_FROM, _FADE_TO, _RECOVERY = 1.0, 1.3, 2.0


@dataclass(eq=False)
class _Layer:
    """Random levels of one hold time, in some directions of the inputs."""

    directions: Array  # (inputs, count), each with a largest entry of 1
    sizes: Array
    wave: Array  # (ticks, count), within ±1
    hold: int
    depth: int = 0
    may_spawn: bool = False
    calm: int = 0  # judgements in a row that changed nothing
    clarity: Array | float = 0.0

    @property
    def peaks(self) -> Array:
        return np.abs(self.directions) @ self.sizes


def largest_shares(config: Config, vigour: tuple[float, ...]) -> Array:
    """Return the most that a search adds to each input, as a share of the way to its limit."""
    each = per_signal(vigour or 1.0, len(config.inputs), "experiment.vigour")
    scale = [_POSITION if config.settings_of(name).follows else 1.0 for name in config.inputs]
    shares: Array = _MOST * np.minimum(each, _MOST_VIGOUR) * scale
    return shares


class Search:
    """Grows an excitation until the response to it is clear, or its room is used.

    Each input gets random levels of its own, which start tiny. If a combination of inputs still
    has a weak response when these stop growing, as a quadrotor's yaw has, a slower layer of levels
    is added in that direction. A stated amplitude is played as it is, and a stated band is kept.

    Attributes:
        is_done: Whether the sizes are final.
    """

    def __init__(self, plan: Excitation, config: Config, limits: Limits, room: Headroom, dt: float):
        self._plan, self._room, self._dt, self._names = plan, room, dt, config.inputs
        self._ticks, inputs = round(plan.duration / dt), len(config.inputs)
        self._stated = np.array([peak or 0.0 for peak in plan.amplitude])
        self._free = np.array([peak is None for peak in plan.amplitude])
        self._vigour = per_signal(plan.vigour or 1.0, inputs, "experiment.vigour")
        self._scale = np.array([_POSITION if i in limits.follows else 1.0 for i in range(inputs)])
        self._most = largest_shares(config, plan.vigour)
        self._max_step, self._waves = limits.max_step, plan.waves(dt)
        self._periods = np.array([config.settings_of(name).period for name in config.outputs])
        widths = np.diff(room.bounds, axis=0)[0, : len(config.outputs)]
        self._floor = np.where(np.isfinite(widths), _FLOOR * widths, 0.0)
        self._outputs = np.zeros((self._ticks, len(widths)))
        self._added = np.zeros((self._ticks, inputs))
        self._layers: list[_Layer] = []
        self._peak = np.zeros(len(widths) + inputs)
        self._gate, self._due = 1.0, 0
        self.is_done = not self._free.any()

    @property
    def amplitudes(self) -> Array:
        """The peak of the levels that each input gets on its own."""
        return sum((layer.peaks for layer in self._layers if not layer.depth), self._stated)

    def begin(self, tick: int) -> None:
        """Start to shake, now that the robot's rest is known."""
        first = _FIRST * self._scale * self._room.input_room
        free = np.flatnonzero(self._free).tolist()
        for band in dict.fromkeys(self._plan.band[index] for index in free):
            group = [index for index in free if self._plan.band[index] == band]
            hold = max(1, round(0.5 / (band[1] * self._dt))) if band else AUTO_HOLD
            directions = np.eye(len(first))[:, group]
            self._layers.append(
                _Layer(directions, first[group], self._waves[:, group], hold, may_spawn=not band)
            )
        self._wait(tick)

    def next(self, tick: int) -> Array:
        """Return a tick's excitation."""
        found = sum(layer.directions @ (layer.sizes * layer.wave[tick]) for layer in self._layers)
        row: Array = self._stated * self._waves[tick] + self._gate * found
        return row

    def observe(self, tick: int, output: Array, added: Array, load: Array) -> None:
        """Take what came of a tick: its outputs, the excitation as it was sent, and each load."""
        fade = (_FADE_TO - float(load.max())) / (_FADE_TO - _FADE_FROM)
        self._gate = max(min(self._gate + self._dt / _RECOVERY, fade, 1.0), 0.0)
        if self.is_done:
            return
        self._outputs[tick], self._added[tick] = output, added
        self._peak = np.maximum(self._peak, load)
        if self._layers and tick >= self._due:
            for layer in self._growing:
                self._judge(layer, tick)
            if not self._growing:
                self._spawn(tick)
            self.is_done = not self._growing
            self._wait(tick)

    def describe(self) -> str:
        """Say what was found."""
        parts, best = [], np.zeros(len(self._names))
        for layer in self._layers:
            pairs = zip(self._names, layer.peaks, strict=True)
            sizes = ", ".join(f"{name} ±{peak:.3g}" for name, peak in pairs if peak)
            lead = "Where the response was weak, it added" if layer.depth else "It found"
            parts.append(f"{lead} {sizes}, up to {0.5 / (layer.hold * self._dt):.3g} Hz.")
            best = np.maximum(best, (layer.directions**2 * layer.clarity).max(axis=1))
        if faint := [self._names[index] for index in np.flatnonzero(self._free & (best < 1))]:
            parts.append(f"The response to {', '.join(faint)} stayed below the noise.")
        return " ".join(parts)

    @property
    def _growing(self) -> list[_Layer]:
        return [layer for layer in self._layers if layer.calm < 2]

    def _wait(self, tick: int) -> None:
        hold = max((layer.hold for layer in self._growing), default=1)
        self._due = tick + max(_LEVELS * hold, round(_SECONDS / self._dt))
        self._peak = np.zeros_like(self._peak)

    def _signal_to_noise(self, layer: _Layer, tick: int) -> Array:
        """Return each output's information on a layer's levels, (outputs, count, count)."""
        end = (tick + 1) // layer.hold * layer.hold
        rows = slice(max(end - BLOCKS * layer.hold, 0), end)
        outputs = self._outputs[rows].copy()
        for index in np.flatnonzero(self._periods):
            outputs[:, index] = np.unwrap(outputs[:, index], period=self._periods[index])
        found = information(outputs, self._added[rows], layer.hold, self._floor)
        pushes = layer.directions * layer.sizes / np.sqrt(3)  # the RMS of uniform levels
        projected: Array = pushes.T @ found @ pushes
        return projected

    def _wanted(self, layer: _Layer) -> Array:
        """Return the power of a clear response in each of a layer's directions."""
        vigour = np.where(layer.directions**2 > _PART, self._vigour[:, None], 0.0).max(axis=0)
        wanted: Array = _CLEAR * vigour**2
        return wanted

    def _judge(self, layer: _Layer, tick: int) -> None:
        """Grow what is not clear, unless a signal that it moves has used its room."""
        by_output = np.maximum(np.einsum("oii->oi", self._signal_to_noise(layer, tick)), 0.0)
        layer.clarity = by_output.sum(axis=0)
        totals = by_output.sum(axis=1, keepdims=True)
        # An output that shows no cause clearly may be moved by any, slowly.
        moves = np.vstack([(by_output > 0.1 * totals) | (totals < 1), layer.directions**2 > _PART])
        load = (moves * self._peak[:, None]).max(axis=0)
        grows = (layer.clarity < self._wanted(layer)) & (load < _LOADS[layer.depth])
        sizes = layer.sizes * np.where(load > _FADE_FROM, 1 / _GROWTH, _GROWTH**grows)

        most = self._room.input_room * self._most * (1.0 if layer.depth else _MOST_FAST / _MOST)
        most = most - sum(other.peaks for other in self._layers if other is not layer)
        most = np.minimum(np.maximum(most, 1e-300), self._max_step * layer.hold / 2)
        excess = np.abs(layer.directions) @ sizes / most
        sizes /= np.maximum((moves[len(totals) :] * excess[:, None]).max(axis=0), 1.0)
        layer.calm = layer.calm + 1 if np.allclose(sizes, layer.sizes, rtol=0.05, atol=0) else 0
        layer.sizes = sizes

    def _spawn(self, tick: int) -> None:
        """Add a slower layer in the directions in which the last one's response is weak."""
        for layer in [each for each in self._layers if each.may_spawn]:
            layer.may_spawn, hold = False, _SLOWER * layer.hold
            powers, mixes = np.linalg.eigh(self._signal_to_noise(layer, tick).sum(axis=0))
            weak = powers < _WEAK * self._wanted(layer).max()
            if not weak.any() or 12 * _LEVELS * hold > self._ticks:
                continue
            pushes = layer.directions * layer.sizes @ mixes[:, weak]
            sizes, depth = np.abs(pushes).max(axis=0), layer.depth + 1
            random = np.random.default_rng([self._plan.seed, depth, len(self._names)])
            wave = np.column_stack([levels(random, self._ticks, 0, 0.5 / hold) for _ in sizes])
            may_spawn = depth + 1 < len(_LOADS)
            need = 1 / np.sqrt(1 + np.maximum(powers[weak], 0.0) / _CHANCE)
            first = sizes * need / need.max() / 2
            self._layers.append(_Layer(pushes / sizes, first, wave, hold, depth, may_spawn))
            if powers.max() < 1:  # these levels only rattle the robot
                layer.sizes = layer.sizes / 2
