"""The log of the sliding machine, which the linear model is fitted to, and the way back."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.setpoints import wrapped
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.quality import despiked
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified, as_applied
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.loads.pose import Pose
from ddlqg_ros.synthesis.loads.several import loads_of_logs
from ddlqg_ros.synthesis.specification import Specification


def without_loads(logged: ScaledLog, spec: Specification) -> tuple[ScaledLog, Loads]:
    """Return the log with the loads taken out of its inputs, and the loads."""
    if spec.method != "robust":
        return logged, Loads.none(logged.inputs.values)
    samples = as_applied(logged, spec.limits)
    rest = _operating_point(samples, spec)
    loads = loads_of_logs(samples, rest)
    # A spike is as unforeseen, and as far from linear, as a slip.
    if (loads.excess < tuned.LEAST_EXCESS).any() and (calm := despiked(samples)):
        loads = loads_of_logs(calm, rest)
    return samples.rescaled(loads.left) if loads.found else logged, loads


def _operating_point(samples: ScaledLog, spec: Specification) -> Array:
    """Return about where the scaled s will rest: at the setpoint, at zero, or at the mean."""
    outputs = samples.outputs
    low, high = outputs.values.min(axis=0), outputs.values.max(axis=0)
    wanted = np.where((low <= 0) & (high >= 0), 0.0, outputs.centre)
    stated = outputs.centre + wrapped(outputs.signals, spec.setpoint - outputs.centre)
    wanted = np.clip(np.where(np.isnan(stated), wanted, stated), low, high)
    return np.pad(outputs.scale(wanted), (0, len(samples.states)))


def in_poses(identified: Identified, loads: Loads) -> Identified:
    """Add a local model for each pose, and one for the doubt that a held machine leaves.

    What moves a held axis is the small difference of force and friction. If the friction is larger
    than it was found, the axis is lighter.
    """
    poses, samples = list(loads.poses), identified.samples
    if np.isfinite(loads.excess).any():
        doubt = tuned.FRICTION_DOUBT / (np.maximum(loads.excess, tuned.LEAST_EXCESS) - 1)
        level = np.zeros((len(doubt), samples.sensed))
        poses.append(Pose("once it slides", np.diag(1 / (1 - doubt)), level))
    local = (pose.local_model(identified.model, samples) for pose in poses)
    return replace(identified, local=(*identified.local, *local))


def expecting(loads: Loads, spec: Specification) -> Specification:
    """Let the observer expect the loads, unless noise is stated.

    The feedforward knows only the reference. At rest, and after a push, the loop meets them whole.
    """
    stated = spec.disturbance, spec.process_noise, spec.measurement_noise
    if not loads.found or any(value is not None for value in stated):
        return spec
    size = tuned.FRICTION_LOAD * np.hypot(loads.friction, loads.deadband)
    return replace(spec, disturbance=np.maximum(size, tuned.LEAST_LOAD * loads.left.std(axis=0)))


def as_commanded(samples: ScaledLog, logged: ScaledLog) -> ScaledLog:
    """Return the log as the running observer sees it, with the loads in, in the model's scale."""
    inputs = replace(samples.inputs, values=logged.inputs.values)
    sensed = np.vstack(samples.segments)[:, : samples.sensed]
    rows = np.hstack([sensed, inputs.scale(inputs.values + inputs.correction)])
    return replace(samples, inputs=inputs, segments=tuple(np.split(rows, samples.breaks)))
