"""Whether gains still fit the robot, judged from a new log."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.findings import Effect, Finding, unless_refused
from ddlqg_ros.law.gains import EDITED, Gains
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.checks import check_data
from ddlqg_ros.synthesis.data.mending import mended
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import identify
from ddlqg_ros.synthesis.judge.feedback import unbiased
from ddlqg_ros.synthesis.judge.informativity import excitation_findings
from ddlqg_ros.synthesis.judge.loads import has_loads_out, load_findings
from ddlqg_ros.synthesis.linear import ComplexArray, System, load_loop, spectral_radius
from ddlqg_ros.synthesis.loads.sliding import without_loads
from ddlqg_ros.synthesis.specification import Specification, from_keywords

_LOADS_IN = "That is with the loads left in, as in their model. A new design would take them out."


@dataclass(frozen=True)
class Recheck:
    """The answer of ``ddlqg check``.

    Attributes:
        fits: Whether the gains may still run.
        reasons: Why, in sentences.
        change: For each input, how far the response to it is from the gains' model. 1 is as much
            as the whole response.
        tolerance: For each input, the change that passes: more where the logs are noisy or short.
        stable: Whether the gains stabilise the plant that the new log shows.
    """

    fits: bool
    reasons: list[str]
    change: dict[str, float]
    tolerance: dict[str, float]
    stable: bool


class _Probe:
    """Drives a plant, under the gains, with a load that has the spectrum of the log's inputs.

    If the plant is the gains' model, their observer then predicts every output exactly.

    Attributes:
        own: The response of the gains' own model.
    """

    def __init__(self, gains: Gains, samples: ScaledLog) -> None:
        own = load_loop(gains, gains)
        self._angles = own.grid(80)[1:]
        self.own = self.respond(own)
        p, m = len(gains.C), len(samples.inputs)
        whiten = np.linalg.inv(np.linalg.cholesky(gains.innovation_covariance))
        errors = System(
            gains.A - gains.L @ gains.C,
            np.hstack([gains.L, gains.B]),
            -whiten @ gains.C,
            whiten @ np.eye(p, p + m),
        )
        self._errors = errors.response(self._angles)
        edges = np.concatenate([[0.0], (self._angles[1:] + self._angles[:-1]) / 2, [np.pi]])
        inputs = samples.inputs.values - samples.inputs.centre
        below = np.cumsum(np.abs(np.fft.rfft(inputs, axis=0)) ** 2, axis=0)
        bins = np.linspace(0, np.pi, len(below))
        self._power = np.column_stack([np.diff(np.interp(edges, bins, c)) for c in below.T])

    def respond(self, loop: System) -> ComplexArray:
        """Return a loop's frequency response."""
        return loop.response(self._angles)

    def distance(self, one: ComplexArray, other: ComplexArray) -> Array:
        """Return how far two responses are apart for each input, in two ways, (2, inputs).

        The first is the RMS of the observer's innovations, over that of what it expects from the
        inputs. The second is the largest change of the sensitivity, which the first can miss
        because it lies at low frequencies, where the log has little power.
        """
        m = one.shape[2]
        missed, expected = (
            np.einsum("fi,foi->i", self._power, np.abs(response) ** 2)
            for response in (
                self._errors @ (one - other),
                self._errors[:, :, -m:] @ self.own[:, -m:],
            )
        )
        peak = np.abs(np.einsum("fii->fi", (one - other)[:, -m:])).max(axis=0)
        return np.array([np.sqrt(missed / (expected + 1e-300)), peak])


def recheck(gains: Gains, log: Experiment) -> Recheck:
    """Identify the plant anew, and compare it with the model inside the gains.

    Raises:
        DataError: If the log has other signals, or too little excitation to tell.
    """
    _require_match(gains, log)
    limits = np.array([gains.input_min, gains.input_max])
    spec = replace(from_keywords(log, {}), limits=limits, setpoint=gains.output_offset)
    logged, faults = mended([log], spec)
    unless_refused([*faults, *check_data(logged, spec, advice=False)])
    sliding, loads, _ = unbiased(logged, *without_loads(logged, spec), spec)
    result = _compared(gains, sliding, spec, list(load_findings(loads, logged)))
    if result.stable and not result.fits and loads.found and not has_loads_out(gains):
        with suppress(DataError):
            if (plain := _compared(gains, logged, spec)).fits:
                result = replace(plain, reasons=[*plain.reasons, _LOADS_IN])
    return replace(result, reasons=result.reasons + [fault.message for fault in faults])


def _compared(
    gains: Gains, log: ScaledLog, spec: Specification, found: Sequence[Finding] = ()
) -> Recheck:
    """Compare the gains' model with one of this log, of which something is ``found`` already."""
    identified = identify(log, spec)
    model, samples, names = identified.model, identified.samples, [s.name for s in gains.inputs]
    probe, loop = _Probe(gains, samples), load_loop(samples.unscaled(model), gains)
    response, drawn = probe.respond(loop), model.draw(2 * tuned.RECHECK_DRAWS)
    loops = (load_loop(samples.unscaled(drawn[k]), gains) for k in range(tuned.RECHECK_DRAWS))
    scatter = [probe.distance(probe.respond(other), response) for other in loops]
    both_logs = np.sqrt(1 + len(log) / (max(gains.data_samples, 0) or len(log)))
    by_chance = np.array(tuned.SIGMAS)[:, None] * both_logs * np.median(scatter, axis=0)
    tolerances = np.maximum(by_chance, tuned.LEAST_CHANGE)
    changes = probe.distance(response, probe.own)
    decisive = np.argmax(changes / tolerances, axis=0), np.arange(len(names))
    change, tolerance = (
        dict(zip(names, values[decisive].tolist(), strict=True)) for values in (changes, tolerances)
    )

    reasons = [_changed(name, change[name]) for name in names if change[name] > tolerance[name]]
    defects = [f for f in (*excitation_findings(identified), *found) if f.effect is Effect.REJECTS]
    # A dead motor is a change, and so is a machine that has seized.
    unexcited = any(defect.kind not in ("no_effect", "stiction") for defect in defects)
    if unexcited or (not reasons and (defects or tolerances[0].min() > tuned.BLIND)):
        raise DataError(
            "This log cannot tell whether the gains still fit.",
            defects[0].message
            if defects
            else "Record longer, or raise the excitation's amplitude.",
        )
    reasons += [defect.message for defect in defects if defect.kind == "stiction"]
    stable = spectral_radius(loop.A) < 1
    if not stable:
        reasons.insert(0, "The gains do not stabilise the plant that this log shows. Design again.")
    same = f"The response to the inputs is within {max(change.values()):.0%} of the gains' model."
    edited = [EDITED] * (EDITED in gains.reasons)
    return Recheck(not reasons, (reasons or [same]) + edited, change, tolerance, stable)


def _changed(name: str, amount: float) -> str:
    is_large = amount > tuned.REVERSED
    hint = "Check whether its motor or a sensor is reversed" if is_large else "Check the load"
    return (
        f"The response to {name!r} differs by {amount:.0%} from the gains' model. {hint}, and "
        "design again from a new log if the change is meant."
    )


def _require_match(gains: Gains, log: Experiment) -> None:
    wanted, got = (
        f"{len(source.inputs)} inputs and {len(source.outputs)} outputs" for source in (gains, log)
    )
    if wanted != got or abs(log.dt / gains.dt - 1) > tuned.RECHECK_RATE_MISMATCH:
        raise DataError(
            f"The gains are for {wanted} at {1 / gains.dt:g} Hz, but the log has {got} at "
            f"{1 / log.dt:g} Hz.",
            "Give the signals and the rate that the gains were designed for.",
        )
