"""How much of each input and output is left for a moving reference."""

import numpy as np
from scipy import ndimage

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.envelope import envelope_of

# An input is comfortable within so many acceptable efforts, or the log's reach if that is more.
_EFFORTS = 6.0
# Holding still is taken to leave at least this share of an input's way to its limit.
_LEAST = 0.3
# An output with no stated range gets so many acceptable errors, or times the log's reach if more.
_ERRORS, _REACHES = 5.0, 2.0
# What an input averages over this share of the log is taken to hold a load, such as gravity.
_SLOW = 0.02


def rooms_of(basis: Basis, preview: Preview) -> tuple[Array, Array]:
    """Return two rooms for each of [u, u̇, y], beyond what resting takes. They may be infinite.

    The first ends at the limits and the envelope. The second also ends at a few times what the user
    accepts or the log has shown.
    """
    inputs, outputs, rates = _of_inputs(basis, preview), _of_outputs(basis), basis.gains.input_rate
    hard, usual = (np.concatenate([u, rates, y]) for u, y in zip(inputs, outputs, strict=True))
    return hard, np.minimum(hard, usual)


def _of_inputs(basis: Basis, preview: Preview) -> tuple[Array, Array]:
    gains, logged, rest = basis.gains, basis.logged, basis.gains.input_offset
    used = np.nan_to_num(logged.inputs.values - rest)
    reach, way = np.abs(used).max(0), np.minimum(gains.input_max - rest, rest - gains.input_min)
    # An input that rests at a limit, as a heater does, can only be asked to go one way.
    way = np.maximum(way, np.minimum(reach, _LEAST * (gains.input_max - gains.input_min)))
    poses = np.nan_to_num(logged.outputs.values - gains.output_offset)[:, basis.tracked]
    loads = ndimage.uniform_filter1d(used, int(_SLOW * len(used)) + 1, axis=0)
    holding = np.abs([poses @ preview.rest_input.T, loads]).max((0, 1))
    usual = np.maximum(_EFFORTS / np.sqrt(np.diag(gains.input_weight)), reach)
    return np.maximum(way - holding, _LEAST * way), usual


def _of_outputs(basis: Basis) -> tuple[Array, Array]:
    """A tracked output is kept inside by its reference. Any other has to stay near its rest."""
    gains, envelope = basis.gains, envelope_of(basis)
    rest, weights = gains.output_offset, np.diag(gains.output_weight)
    reach = np.maximum(gains.recorded_max - rest, rest - gains.recorded_min)
    way = np.minimum(envelope[1] - rest, rest - envelope[0])
    way = np.where(way > 0, way, reach)
    with np.errstate(divide="ignore"):
        usual = np.maximum(_ERRORS / np.sqrt(weights), _REACHES * reach)
    usual[np.isfinite(basis.problem.spec.envelope).any(axis=0)] = np.inf
    way[basis.tracked] = usual[basis.tracked] = np.inf
    return way, usual
