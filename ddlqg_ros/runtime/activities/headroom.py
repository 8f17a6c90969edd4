"""How much of its room an experiment takes: inside the envelope, and inside the inputs' limits."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array, wrap_columns
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.runtime.controllers.bounds import envelope_of
from ddlqg_ros.settings.config import Config

# The share of the way from rest to a bound that is a load of 1.
_OUTPUT_SHARE, _INPUT_SHARE = 0.5, 0.85
# The robot has settled when its means move by less than this load from one stretch to the next.
_SETTLED = 0.1
# An input that rests on a limit, as a heater's does, still has this share of its range.
_LEAST_ROOM = 0.1


class Headroom:
    """Measures each signal's *load*: how far it is from rest, over how far it may go.

    The signals are the outputs, and then the inputs. An output rests beside its reference, and
    what the robot's own noise takes does not count. The user vouches for a range to explore, and
    not for all of the envelope, so an output with one has no more room than its width.

    Attributes:
        bounds: The lower and the upper bound of each signal.
        input_room: The way from each input's rest to its nearer limit.
    """

    def __init__(self, config: Config, limits: Limits, explore: Sequence[Sequence[float]]) -> None:
        self._outputs, inputs = len(config.outputs), len(config.inputs)
        self.bounds = np.hstack([envelope_of(config, None), [limits.low, limits.high]])
        self.input_room = (limits.high - limits.low) / 2
        self._shares = np.repeat([_OUTPUT_SHARE, _INPUT_SHARE], [self._outputs, inputs])
        self._periods = np.pad([config.settings_of(n).period for n in config.outputs], (0, inputs))
        self._least = np.append(np.full(self._outputs, 1e-12), 2 * _LEAST_ROOM * self.input_room)
        self._least[np.isinf(self._least)] = 1.0
        self._most = np.full(self._outputs + inputs, np.inf)
        self._most[: len(explore)] = [np.ptp(each) if each else np.inf for each in explore]
        self._offset = self._noise = np.zeros(self._outputs + inputs)
        self._has_listened = False

    def listen(self, values: Array, reference: Array) -> bool:
        """Take the rest and the noise from a stretch without excitation. Tell if it has settled.

        Args:
            values: The signals, (ticks, signals).
            reference: What the last tick aimed for, with zero for a signal that has no reference.
        """
        mean = values[-1] + self._wrapped(values - values[-1]).mean(axis=0)
        has_settled = self._has_listened and bool(self.load(mean, reference).max() < _SETTLED)
        self._offset, self._has_listened = self._wrapped(mean - reference), True
        self._noise = np.minimum(self._taken(values, reference).max(axis=0), 0.8)
        rooms = np.minimum(mean - self.bounds[0], self.bounds[1] - mean)
        self.input_room = np.maximum(rooms, self._least)[self._outputs :]
        return has_settled

    def load(self, values: Array, reference: Array) -> Array:
        """Return each signal's load on one tick."""
        load: Array = (self._taken(values, reference) - self._noise) / (1 - self._noise)
        load /= self._shares
        return load

    def _taken(self, values: Array, reference: Array) -> Array:
        rest = reference + self._offset
        way = self._wrapped(values - rest)
        room = np.where(way > 0, self.bounds[1] - rest, rest - self.bounds[0])
        taken: Array = np.abs(way) / np.clip(room, self._least, self._most)
        return taken

    def _wrapped(self, differences: Array) -> Array:
        return wrap_columns(differences, self._periods)
