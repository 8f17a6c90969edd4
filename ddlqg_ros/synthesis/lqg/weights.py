"""The cost's weights: those that are stated, and the others from the log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array, wrap_columns
from ddlqg_ros.errors import SettingError
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog, ScaledSignals
from ddlqg_ros.synthesis.specification import Specification


@dataclass(frozen=True, eq=False)
class Weights:
    """The cost ``sᵀ sensed s + uᵀ input u``, with s = [y; x], in the user's units.

    ``defaults`` holds the ``max_error`` and ``max_effort`` that were assumed, by signal.
    """

    sensed: Array
    input: Array
    defaults: dict[str, dict[str, float]]


def about_setpoints(spec: Specification, logs: Sequence[Experiment]) -> Specification:
    """Note how far each output strayed from a setpoint that moved, and so each position command.

    The moves themselves are no error, and a law that took them for one would be far too soft.
    """
    aimed, spreads = [log for log in logs if log.setpoints is not None], {}
    if not aimed:
        return spec
    setpoints = np.vstack([log.setpoints for log in aimed if log.setpoints is not None])
    outputs, inputs = aimed[0].outputs, [signal.name for signal in aimed[0].inputs]
    errors = np.vstack([log.y for log in aimed]) - setpoints
    commands = np.vstack([log.u for log in aimed])
    for index in np.flatnonzero(np.ptp(setpoints, axis=0)):
        signal, pairs = outputs[index], {outputs[index].name: errors[:, index]}
        for name in (name for name, output in spec.follows.items() if output == signal.name):
            pairs[name] = commands[:, inputs.index(name)] - setpoints[:, index]
        for name, values in pairs.items():
            spreads[name] = float(wrap_columns(values, np.array(signal.period)).std())
    return replace(spec, spreads=spreads)


def weights_of(spec: Specification, samples: ScaledLog) -> Weights:
    """Complete the weights by Bryson's rule: 1 / (what is acceptable)²."""
    outputs, inputs, p = samples.outputs, samples.inputs, len(samples.outputs)
    defaults: dict[str, dict[str, float]] = {"max_error": {}, "max_effort": {}}
    on_sensed, errors = spec.sensed_weight, spec.max_error.copy()
    errors_stated = on_sensed is not None or np.isfinite(errors).any()
    if on_sensed is None:
        if not np.isfinite(errors[p:]).any():
            for index in np.flatnonzero(np.isnan(errors[:p])):
                errors[index] = tuned.DEFAULT_ERROR * _spreads(outputs, spec)[index]
                defaults["max_error"][outputs.names[index]] = errors[index]
        on_sensed = np.diag(np.nan_to_num(errors**-2))
    if not on_sensed.any():
        raise SettingError("No output is regulated.", "Give at least one output a max_error.")

    on_inputs, efforts = spec.input_weight, spec.max_effort.copy()
    if on_inputs is None:
        # An error guessed from a gentle log, against the full limit, would make a violent gain.
        reach = (spec.limits[1] - spec.limits[0]) / 2
        recorded = np.minimum(tuned.DEFAULT_EFFORT * _spreads(inputs, spec), reach)
        guess = np.where(np.isfinite(reach) & errors_stated, reach, recorded)
        for index in np.flatnonzero(np.isnan(efforts)):
            efforts[index] = defaults["max_effort"][inputs.names[index]] = guess[index]
        on_inputs = np.diag(efforts**-2)
    return Weights(on_sensed, on_inputs, defaults)


def _spreads(signals: ScaledSignals, spec: Specification) -> Array:
    """Return each signal's RMS about its mean, or about its setpoint if that is less."""
    return np.array([min(x.std(), spec.spreads.get(name) or np.inf) for name, x in signals])
