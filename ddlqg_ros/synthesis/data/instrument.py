"""The excitation as an instrument: no feedback touches it, so it cannot foretell noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.feedback import recording_law, residual_filter, signal_to_noise
from ddlqg_ros.synthesis.data.regression import (
    RESOLUTION,
    Columns,
    Fit,
    LagTable,
    compress,
    log_volume,
    p_value,
    whitener,
)
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.linear import System, propagate, spectral_radius


@dataclass(frozen=True)
class Instrument:
    """Hausman's test: past excitation adds nothing to an unbiased prediction from past samples.

    Attributes:
        ratio: The RMS of the commands' innovation beyond the excitation, over that within it.
        explained: The RMS of what past excitation explains of the residual, over the residual's.
        p_value: Of explaining that much by chance.
        misfit: The log-determinant of what is left of the residual then.
        signal_to_noise: The innovation's effect on the prediction, over the residual.
        fault: Why the excitation is no instrument, as words that follow its name; else empty.
        plant: From u to y in the user's units, by the responses of both to the excitation. The
            recording controller's modes are in it, and no output shows them.
    """

    ratio: float
    explained: float
    p_value: float
    misfit: float
    signal_to_noise: float
    fault: str
    plant: System

    @property
    def bias(self) -> float:
        """The RMS of the prediction's error on the commands' innovation, over the residual's."""
        return self.ratio * self.explained

    @property
    def largest_bias(self) -> float:
        """A bound on that error at any frequency."""
        return self.ratio * min(tuned.BIAS_PEAK * self.explained, 1.0)

    @property
    def shows_bias(self) -> bool:
        """Whether the bias is beyond chance, beyond a mild nonlinearity, and of any weight."""
        is_real = self.p_value < tuned.BIAS_LEVEL and self.explained > tuned.NONLINEAR_SHARE
        matters = self.bias > tuned.LEAST_BIAS * max(self.signal_to_noise, 1.0)
        return is_real and matters and not self.fault

    @classmethod
    def of(cls, samples: ScaledLog) -> "Instrument | None":
        """Run the test. There is none unless each input's excitation is known."""
        width = samples.width
        lags = _most_lags(samples, width + len(samples.inputs))
        if not (lags and np.ptp(samples.excitation, axis=0).all()):
            return None
        table = compress(_with_excitation(samples), lags)
        sensed, commands, shakes = np.split(table.now, [table.sensed, width])
        past = table.past(lags)
        logged = past[past % table.width < width]
        law, informed_law = (
            table.fit(np.concatenate(columns), commands)
            for columns in ((logged, sensed), (past, sensed, shakes))
        )
        plant, informed_plant = table.fit(logged, sensed), table.fit(past, sensed)
        beyond = min(_shares(informed_law, law).max(), 1 - 1e-9)
        explained = max(1 - _shares(informed_plant, plant).min(), 0.0)
        return cls(
            ratio=float(np.sqrt(beyond / (1 - beyond))),
            explained=float(np.sqrt(explained)),
            p_value=p_value(plant, informed_plant),
            misfit=log_volume(informed_plant.residual, informed_plant.dof),
            signal_to_noise=signal_to_noise(plant, law),
            fault=_fault(table, shakes, law, informed_law),
            plant=samples.unscaled(_by_excitation(table, informed_plant, informed_law)),
        )


def _fault(table: LagTable, shakes: Columns, law: Fit, informed_law: Fit) -> str:
    """An instrument must be independent of the sensors, and be a part of the commands."""
    past = table.past(table.lags)
    own, sensed = past[past % table.width >= table.width - len(shakes)], past[~table.is_input(past)]
    alone, following = (
        table.fit(np.concatenate(columns), shakes)
        for columns in ((own,), (own, sensed, table.now[: table.sensed]))
    )
    # A sweep follows from its own past almost exactly, and the plant's memory improves on that.
    is_random = _shares(alone, table.fit(past[:0], shakes)).min() > tuned.SMOOTH**2
    follows = _shares(following, alone).min() < tuned.INDEPENDENT
    if is_random and follows and p_value(alone, following) < tuned.BIAS_LEVEL:
        return "follows the measurements"
    is_exact = np.abs(law.covariance).max() < RESOLUTION**2  # as for a few sines
    return (
        ""
        if is_exact or p_value(law, informed_law) < tuned.BIAS_LEVEL
        else "is not found in the inputs"
    )


def _by_excitation(table: LagTable, plant: Fit, law: Fit) -> System:
    """Drive the recorded loop with whatever excitation gives the wanted commands.

    The state is the past rows of ``[s, u, excitation]``.
    """
    size, q, m = plant.coefficients.shape[1], table.sensed, len(law.constant)
    on_past, on_sensed, on_shakes = np.hsplit(law.coefficients, [size, size + q])
    undo = np.linalg.pinv(on_shakes)
    A, B = np.eye(size, k=-table.width), np.eye(size, m, k=-q)
    A[:q], A[q + m : table.width] = (
        plant.coefficients,
        -undo @ (on_past + on_sensed @ plant.coefficients),
    )
    B[q + m : table.width] = undo
    return System(A, B, A[: table.outputs], np.zeros((table.outputs, m)))


def _with_excitation(samples: ScaledLog) -> ScaledLog:
    """Return rows ``[s, u, excitation]``, for a table alone."""
    rows = np.hstack([np.vstack(samples.segments), samples.scaled_excitation])
    inputs = replace(samples.inputs, signals=2 * samples.inputs.signals)
    return replace(samples, inputs=inputs, segments=tuple(np.split(rows, samples.breaks)))


def _most_lags(samples: ScaledLog, width: int) -> int:
    """Return the lags that the log supports in rows of this width; 0 if none."""
    most = min(tuned.INSTRUMENT_LAGS, max(tuned.MAX_COLUMNS // width, 2))
    enough = (k for k in range(most, 1, -1) if samples.rows(k) >= tuned.LONG_LOG * k * width / 2)
    return next(enough, 0)


def _shares(large: Fit, small: Fit) -> Array:
    """Return the shares of the smaller fit's residual variance that the larger one leaves."""
    left = large.residual @ whitener(small.residual, small.dof).T / np.sqrt(small.dof)
    return np.asarray(np.linalg.svd(left, compute_uv=False) ** 2)


def without_unlogged_feedback(samples: ScaledLog) -> ScaledLog | None:
    """Return the log as it would be had the controller used logged signals alone, or None.

    The commands' innovation is replaced by its projection on the excitation, which is the first
    stage of Forssell and Ljung's projection method. The difference is run through the recorded
    loop and taken out. The response to the excitation stays as it was, and so does the noise.
    """
    lags, q = _most_lags(samples, samples.width + len(samples.inputs)), samples.sensed
    table = compress(samples, lags)
    plant, law = table.predictor(lags), recording_law(table, lags)
    weights = np.hstack([residual_filter(fit, table.width) for fit in (plant, law)])
    to_row = np.linalg.inv(weights[0])
    loop = np.eye(lags * table.width, k=-table.width)
    loop[: table.width] = -to_row @ np.hstack(list(weights[1:]))
    if spectral_radius(loop) >= 1:
        return None

    def lagged(values: Array, count: int) -> Array:
        return np.vstack([_lagged(part, count) for part in np.split(values, samples.breaks)])

    rows = np.vstack(samples.segments)
    is_known = lagged(np.ones((len(rows), 1)), lags + 1)[:, -1:]
    residuals = lagged(rows, lags + 1) @ np.hstack(list(weights)).T
    residuals = is_known * (residuals - np.concatenate([plant.constant, law.constant]))
    errors, innovations = np.hsplit(residuals, [q])
    shakes = is_known * lagged(samples.scaled_excitation, 2 * lags)
    kept = shakes @ linalg.lstsq(shakes, innovations)[0]
    # The second stage: what the innovation does to the sensed signals beyond the regression.
    m = innovations.shape[1]
    missed = linalg.lstsq(lagged(kept, lags + 1)[:, m:], errors)[0]
    hidden = innovations - kept
    change = np.hstack([lagged(hidden, lags + 1)[:, m:] @ missed, hidden]) @ to_row.T
    parts = (_through(loop, part) for part in np.split(change, samples.breaks))
    return samples.corrected(-np.vstack(list(parts)))


def _lagged(values: Array, count: int) -> Array:
    """Return rows ``[v(t), v(t − 1), …]``, with zeros before the start."""
    padded = np.pad(values, ((count - 1, 0), (0, 0)))
    return np.hstack([padded[count - 1 - k : len(padded) - k] for k in range(count)])


def _through(loop: Array, drive: Array) -> Array:
    width = drive.shape[1]
    return propagate(loop, np.pad(drive, ((0, 1), (0, len(loop) - width))))[1:, :width]
