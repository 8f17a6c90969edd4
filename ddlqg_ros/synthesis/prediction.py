"""Run a model over a log: the observer's innovations, and the fit on held-out samples."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SolverError
from ddlqg_ros.synthesis.identification import HELD_OUT, Identified
from ddlqg_ros.synthesis.law import design_observer, estimated_noise
from ddlqg_ros.synthesis.linear import propagate, spectral_radius
from ddlqg_ros.synthesis.model import Model
from ddlqg_ros.synthesis.predictor import Predictor
from ddlqg_ros.synthesis.samples import Samples

MAX_HORIZON = 50
_MOST_GROWTH = 2.0  # an unstable plant is predicted only until its errors grow by e²
_START_ROWS = 200


@dataclass(frozen=True, eq=False)
class Validation:
    """Predictions of samples that the predicting model was not fitted to, in the user's units.

    Attributes:
        fit: 100 (1 − ‖y − ŷ‖ / ‖y − mean y‖) for each output; NaN if the log is too short.
        horizon: ŷ(t) uses the outputs up to t − horizon, and all inputs.
        measured: y, (samples, outputs).
        predicted: ŷ.
    """

    fit: Array
    horizon: int
    measured: Array
    predicted: Array


def observe(model: Model, L: Array, segment: Array) -> tuple[Array, Array]:
    """Return the predicted states and the innovations. The first state is fitted to the start."""
    (n, m), p = model.B.shape, len(model.C)
    y, closed = segment[:, :p] - model.bias[:p], model.A - L @ model.C
    drive = segment[:, -m:] @ model.B.T + y @ L.T + model.drift
    rows = min(len(segment), _START_ROWS)
    missed = y[:rows] - propagate(closed, drive[:rows]) @ model.C.T
    free = Predictor(closed, L, model.C).free_response(rows).reshape(-1, n)
    start = np.linalg.lstsq(free, missed.ravel(), rcond=1e-6)[0]
    states = propagate(closed, np.vstack([start, drive]))[1:]
    return states, y - states @ model.C.T


def innovation_covariance(model: Model, L: Array, samples: Samples) -> Array:
    """Return the mean outer product of the innovations over the whole log."""
    innovations = np.vstack([observe(model, L, segment)[1] for segment in samples.segments])
    return innovations.T @ innovations / len(innovations) + 1e-12 * np.eye(len(model.C))


def validate(identified: Identified) -> Validation:
    """Fit a model to the log without its last quarter, and predict that quarter."""
    samples, outputs = identified.samples, identified.samples.outputs
    held = samples.part(1 - HELD_OUT, 1.0).segments
    growth = np.log(max(spectral_radius(identified.model.A), 1 + 1e-9))
    horizon = max(int(min(MAX_HORIZON, _MOST_GROWTH / growth, max(map(len, held)) / 3)), 1)
    pairs = _predictions(identified, horizon)
    if len(pairs) < 2:
        nothing = np.empty((0, len(outputs)))
        return Validation(np.full(len(outputs), np.nan), horizon, nothing, nothing)
    measured, predicted = (outputs.unscale(half) for half in np.split(pairs, 2, axis=1))
    spread = np.linalg.norm(measured - measured.mean(axis=0), axis=0)
    missed = np.linalg.norm(measured - predicted, axis=0)
    fit = 100 * (1 - missed / np.where(spread > 0, spread, np.nan))
    return Validation(fit, horizon, measured, predicted)


def _predictions(identified: Identified, horizon: int) -> Array:
    """Return the rows [y, ŷ] of the held-out samples."""
    samples, p = identified.samples, len(identified.samples.outputs)
    pairs = [np.empty((0, 2 * p))]
    model = identified.refit(identified.tables.training)
    if model is None:
        return pairs[0]
    try:
        L = design_observer(model, estimated_noise(model)).L
    except SolverError:
        return pairs[0]
    first = round((1 - HELD_OUT) * len(samples))
    for segment in samples.segments:
        start, end = max(first - horizon + 1, model.lags), len(segment) - horizon + 1
        if start < end:
            x = observe(model, L, segment)[0][start:end]
            drive = segment[start:, samples.sensed :] @ model.B.T + model.drift
            for step in range(horizon - 1):
                x = x @ model.A.T + drive[step : step + len(x)]
            pairs.append(np.hstack([segment[-len(x) :, :p], x @ model.C.T + model.bias[:p]]))
        first -= len(segment)
    return np.vstack(pairs)
