"""The set of plants that the data allows: ellipsoids around least-squares fits."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from ddlqg_ros.arrays import Array
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.feedback import LOUDER
from ddlqg_ros.synthesis.data.regression import RESOLUTION, Fit
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.identify.state_model import StateFits
from ddlqg_ros.synthesis.proof.bias import Bias, feedback_remedy
from ddlqg_ros.synthesis.proof.slow_modes import hides_slow_mode
from ddlqg_ros.synthesis.proof.whiteness import sufficient_lags
from ddlqg_ros.synthesis.specification import Specification


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The coefficients ``fit.coefficients + radius δ fit.factor⁻ᵀ``, for every ‖δ‖ ≤ 1."""

    fit: Fit
    radius: Array


@dataclass(frozen=True, eq=False)
class PlantSet:
    """Plants ``x⁺ = A x + B u + w`` and ``y = C x + v``, with ``[w; v] = entry @ ν``.

    ν has one entry for each sensed signal, [y; x], and holds both the noise and the effect of the
    coefficients' errors. Each ellipsoid drives the next rows of ν from the first rows of [x; u].

    Attributes:
        A: At the centre. x is the logged state, or the stacked past samples.
        B: At the centre.
        C: At the centre.
        entry: How ν enters.
        ellipsoids: For C and for [A B]; or the one of a regression on past samples.
        noise: The largest size of each entry of ν: stated, or else the largest residual.
        to_user: Turns x into the user's units.
        lags: How many past samples x holds; 0 if it is the logged state.
        bias: What feedback in the log may hide besides. None without feedback, and where the
            logged state or a stated bound leaves it no room.
    """

    A: Array
    B: Array
    C: Array
    entry: Array
    ellipsoids: list[Ellipsoid]
    noise: Array
    to_user: Array
    lags: int
    bias: Bias | None = None


def plant_set(identified: Identified, spec: Specification) -> PlantSet | Finding:
    """Return the set, or why the log contradicts the assumptions behind it.

    It rests on the stated noise bound if there is one, and else on the confidence.
    """
    samples, table = identified.samples, identified.tables.whole
    p, q, width = table.outputs, table.sensed, table.width
    bound, bias = spec.noise_bound, None
    if bound is not None:
        bound = np.linalg.inv(samples.sensed_to_user) @ bound
    if identified.model.on_logged_state:
        both, lags, widening = StateFits.of(table), 0, 1.0
        fits = [both.output, both.dynamics]
        doubt = _state_doubt(identified.markov, fits, bound is not None)
        if doubt:
            return doubt
        A, B = np.split(both.dynamics.coefficients, [q - p], axis=1)
        C, to_user = both.output.coefficients, samples.states.to_user
        entry = np.roll(np.eye(q), -p, axis=0)
    else:
        # A stated bound makes the set far wider than any lag that is too weak to show.
        sufficient = sufficient_lags(table, spare=bound is None)
        if sufficient is None:
            cause = (
                "No proof: the log is too short to show that its residuals are white, or the plant "
                "is not linear."
            )
            remedy = "Record at least 4 times longer, or at a lower rate."
            return Finding("residuals", Effect.WITHHOLDS, cause, remedy)
        lags, widening = sufficient
        bias = Bias.of(table, samples) if bound is None else None
        if bias and bias.is_noisy:
            if not bias.is_tested:
                return _noise_under_feedback(samples)
            # A mode that a nearby zero hides leaves a long tail, too faint for the test of lags.
            lags = max(lags, tuned.NOISY_LAGS)
        if bound is None and hides_slow_mode(table, lags):
            return _slow_mode(samples)
        fits = [table.predictor(lags)]
        A, B = np.eye(lags * width, k=-width), np.eye(lags * width, width)[:, q:]
        A[:q], C = fits[0].coefficients, fits[0].coefficients[:p]
        entry = np.vstack([np.eye(len(A), q), np.eye(p, q)])
        groups = samples.outputs, samples.states, samples.inputs
        to_user = linalg.block_diag(*(group.to_user for group in groups * lags))

    seen = _largest_residuals(samples, fits, lags)
    if bound is None:
        risk = (1 - spec.confidence) / len(fits)
        radii = [np.sqrt(largest_root(fit, risk)) * fit.residual.T for fit in fits]
    else:
        room = table.rows * bound**2 - np.concatenate([np.sum(f.residual**2, axis=0) for f in fits])
        slack = 1 + tuned.BOUND_SLACK * np.sqrt(len(fits[-1].factor) / table.rows)
        if (room < 0).any() or (seen > slack * bound).any():
            return _bound_contradicted(samples, seen, bound)
        rooms = np.split(room, [p]) if len(fits) > 1 else [room]
        radii = [np.diag(np.sqrt(len(part) * part)) for part in rooms]
    ellipsoids = [Ellipsoid(fit, widening * r) for fit, r in zip(fits, radii, strict=True)]
    noise = seen if bound is None else bound
    return PlantSet(A, B, C, entry, ellipsoids, noise, to_user, lags, bias)


def largest_root(fit: Fit, risk: float) -> float:
    """Return the κ for which ``Δ Φ Φᵀ Δᵀ ≤ κ E Eᵀ`` fails with probability ``risk``.

    Δ is the coefficients' error and E the residuals. κ is the quantile of Roy's largest root:
    exact for one row or column, and otherwise by Johnstone's Tracy–Widom approximation, with
    Chiani's gamma fit to that law.
    """
    few, many = sorted(fit.coefficients.shape)
    if few == 1:
        left = fit.dof - len(fit.constant) + 1
        return float(special.fdtri(many, left, 1 - risk) * many / left)
    total = fit.dof + fit.coefficients.shape[1] - 1
    gamma, phi = 2 * np.arcsin(np.sqrt((np.array([few, many]) - 0.5) / total))
    centre = 2 * np.log(np.tan((phi + gamma) / 2))
    scale = np.cbrt(16 / (total**2 * np.sin(phi + gamma) ** 2 * np.sin(phi) * np.sin(gamma)))
    tracy_widom = 0.186054 * special.gammainccinv(46.446, risk) - 9.84801
    return float(np.exp(centre + scale * tracy_widom))


def _state_doubt(markov: float | None, fits: list[Fit], bounded: bool) -> Finding | None:
    clean = all(np.abs(fit.covariance).max() < RESOLUTION**2 for fit in fits)
    if fits[-1].dof <= len(fits[-1].constant) or (markov is None and not (bounded or clean)):
        cause = "The log is too short to test the assumptions of a proof."
        return Finding("length", Effect.WITHHOLDS, cause, "Record at least 10 times longer.")
    if markov is not None and markov < tuned.MARKOV_LEVEL:
        cause = (
            "The residuals are not white: earlier samples explain them, as with delay or noisy "
            "states, so no proof is possible."
        )
        remedy = "Use the method 'robust' without process_noise, or design from the outputs alone."
        return Finding("residuals", Effect.WITHHOLDS, cause, remedy)
    return None


def _noise_under_feedback(samples: ScaledLog) -> Finding:
    cause = (
        "No proof: the commands look like feedback, and their random part is weak against the "
        "noise. If that feedback used a signal which the log lacks, such as a speed, the model may "
        "be wrong and the gains unstable."
    )
    return Finding(
        "feedback", Effect.WITHHOLDS, cause, feedback_remedy(samples), samples.inputs.names
    )


def _slow_mode(samples: ScaledLog) -> Finding:
    cause = (
        "No proof: the log shows a slow motion that the model lacks, and that the recording "
        "controller acted on. It may be unstable without that controller."
    )
    return Finding(
        "feedback", Effect.WITHHOLDS, cause, f"Record with {LOUDER}.", samples.inputs.names
    )


def _largest_residuals(samples: ScaledLog, fits: list[Fit], lags: int) -> Array:
    p, q, width = len(samples.outputs), samples.sensed, samples.width
    weights = np.zeros((q, max(lags, 1) + 1, width))  # of r(t), r(t − 1), …
    weights[:, 0, :q] = -np.eye(q)
    if lags:
        weights[:, 1:] = fits[0].coefficients.reshape(q, lags, width)
    else:
        weights[:p, 0, p:q], weights[p:, 1, p:] = fits[0].coefficients, fits[1].coefficients
    constant, span = np.concatenate([fit.constant for fit in fits]), weights.shape[1]
    largest = np.full(q, 1e-12)
    for rows in (segment for segment in samples.segments if len(segment) >= span):
        terms = (rows[span - 1 - k : len(rows) - k] @ weights[:, k].T for k in range(span))
        largest = np.maximum(largest, np.abs(sum(terms) + constant).max(axis=0))
    return largest


def _bound_contradicted(samples: ScaledLog, seen: Array, bound: Array) -> Finding:
    worst, p = int(np.argmax(seen / bound)), len(samples.outputs)
    group, column = (samples.outputs, worst) if worst < p else (samples.states, worst - p)
    name, unit = group.name_of(column), group.to_user[:, column].max()
    cause = (
        f"The log contradicts the stated noise bound of {unit * bound[worst]:.3g}: the one-step "
        f"error of {name!r} reaches {unit * seen[worst]:.3g}."
    )
    remedy = "Raise noise_bound, or leave it out."
    return Finding("noise_bound", Effect.WITHHOLDS, cause, remedy, [name])
