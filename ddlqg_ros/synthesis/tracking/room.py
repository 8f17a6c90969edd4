"""How much of each input and output a moving reference may take."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.envelope import envelope_of

# The share of the way to a limit, or to the envelope, that it may take. The rest is the feedback's.
_SHARE = 0.75
# An input's limit counts as at most so many acceptable efforts, or the log's reach if that is more.
_EFFORTS = 6.0
# Holding still is taken to leave at least this share of an input's way to its limit.
_LEAST = 0.3
# An output with no stated range gets so many acceptable errors, or times the log's reach if more.
_ERRORS, _REACHES = 5.0, 2.0


def room_of(basis: Basis, preview: Preview) -> Array:
    """Return the room of each of [u, u̇, y], beyond what resting takes. It may be infinite."""
    rooms = _of_inputs(basis, preview), basis.gains.input_rate, _of_outputs(basis)
    return _SHARE * np.concatenate(rooms)


def _of_inputs(basis: Basis, preview: Preview) -> Array:
    gains, logged = basis.gains, basis.logged
    rest, weights = gains.input_offset, np.diag(gains.input_weight)
    way = np.minimum(gains.input_max - rest, rest - gains.input_min)
    reach = np.nanmax(np.abs(logged.inputs.values - rest), axis=0)
    # An input that rests at a limit, as a heater does, can only be asked to go one way.
    way = np.maximum(way, np.minimum(reach, _LEAST * (gains.input_max - gains.input_min)))
    poses = (logged.outputs.values - gains.output_offset)[:, basis.tracked]
    holding = np.nanmax(np.abs(poses @ preview.rest_input.T), axis=0)
    usual = np.maximum(_EFFORTS / np.sqrt(weights), reach)
    room: Array = np.minimum(np.maximum(way - holding, _LEAST * way), usual)
    return room


def _of_outputs(basis: Basis) -> Array:
    """A tracked output is kept inside by its reference. Any other has to stay near its rest."""
    gains, envelope = basis.gains, envelope_of(basis)
    rest, weights = gains.output_offset, np.diag(gains.output_weight)
    reach = np.maximum(gains.recorded_max - rest, rest - gains.recorded_min)
    with np.errstate(divide="ignore"):
        usual = np.maximum(_ERRORS / np.sqrt(weights), _REACHES * reach)
    way = np.minimum(envelope[1] - rest, rest - envelope[0])
    is_stated = np.isfinite(basis.problem.spec.envelope).any(axis=0)
    room = np.where(is_stated, np.where(way > 0, way, reach), np.minimum(way, usual))
    room[basis.tracked] = np.inf
    return room
