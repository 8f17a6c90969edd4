"""The numbers of the C++ header, by namespace. A part that the gains lack has none."""

from types import ModuleType
from typing import Any

import numpy as np

from ddlqg_ros.export.literals import Double
from ddlqg_ros.law import gate, last_valid
from ddlqg_ros.law.feedforward import loads, model
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.governor import governor, prediction
from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.loads import LoadModel
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference import (
    curves,
    move,
    planner,
    reference,
    retiming,
    shaper,
    stream,
    waypoints,
)
from ddlqg_ros.law.stepper import LEAP, Stepper
from ddlqg_ros.law.tracker import angle_commands

Constants = dict[str, Any]
Groups = dict[str, Constants]

_FROM_GAINS = (
    *("A", "B", "C", "K", "L", "filter_gain", "innovation_gain", "setpoint_gain"),
    *("integral_gain", "integral_rows", "input_offset", "output_offset"),
    *("input_min", "input_max", "safe_command", "recorded_min", "recorded_max"),
)


def feedback_constants(gains: Gains) -> Constants:
    """Return what the namespace ``gains`` holds itself."""
    law = Stepper(gains)
    starting = () if gains.tracking else ("rest_by_input", "rest_by_output", "likeliest_input")
    return {
        "is_angle": [signal.period > 0 for signal in gains.outputs],
        "turn": np.array([signal.period or 1.0 for signal in gains.outputs]),
        "is_holdable": law.holdable,
        "leap": LEAP,
        **_fields(gains, *_FROM_GAINS),
        **_fields(law, "to_integral", "scale", *starting),
        "max_step": gains.input_rate * gains.dt,
    }


def groups_of(gains: Gains) -> Groups:
    """Return the namespaces inside ``gains``."""
    groups, tracking = {"gate": _tuning(gate, "width", "fading", "patience")}, gains.tracking
    if not tracking:
        return groups
    groups |= _following(gains, tracking)
    groups["starting"] = {
        "pose": tracking.starting.pose,
        "schedule": Stepper(gains).schedule,
        "weight": np.sqrt(np.diag(gains.output_weight)[tracking.tracked]),
    }
    if tracking.loads:
        groups |= _loads(tracking.loads, gains.dt)
    reach = groups["rigid"]["lead"] + 2 if "rigid" in groups else 2
    if "rigid" not in groups or tracking.heading:
        groups["preview"] = _preview(gains, tracking)
        reach = max(reach, int(tracking.preview.horizon))
    if np.isfinite([tracking.shaping.max_speed, tracking.shaping.max_acceleration]).any():
        groups |= _shaping(tracking, gains.dt, reach)
    if heading := tracking.heading:
        groups["heading"] = vars(heading) | {
            "columns": [tracking.tracked.tolist().index(index) for index in heading.outputs],
            "integrals": np.nonzero(gains.integral_rows.T[heading.outputs[1:]])[1],
        }
    if latching := tracking.latching:
        groups["latching"] = {"commands": latching.inputs, "readings": latching.outputs}
        groups["latching"] |= _tuning(last_valid, "scale")
    if pairs := angle_commands(gains, tracking):
        groups["turning"] = dict(zip(("commands", "readings"), np.array(pairs).T, strict=True))
    if (governing := tracking.governing) and len(tracking.tracked):
        groups["governor"] = _governor(gains, tracking, governing)
    return groups


def _governor(gains: Gains, tracking: Tracking, governing: Governing) -> Constants:
    rows = prediction.constraints(gains, tracking, governing)
    pull = gains.setpoint_gain[:, tracking.tracked] * governing.scale
    return {
        **_tuning(governor, "softness", "iterations", "halvings", "absurd"),
        **_tuning(prediction, "most_asked"),
        "known_effect": rows.free,
        "offset_effect": rows.effect,
        "present": rows.present,
        "scale": governing.scale,
        "pull": np.hstack([pull, np.zeros_like(pull)]),
    }


def _following(gains: Gains, tracking: Tracking) -> Groups:
    shaping, (low, high) = tracking.shaping, tracking.envelope[:, tracking.tracked]
    top, most = shaping.for_paths
    return {
        "reference": {
            "columns": tracking.tracked,
            "home": gains.output_offset[tracking.tracked],
            "low": low,
            "high": high,
            "taper": shaping.tapers,
            **_fields(shaping, "max_speed", "max_acceleration"),
            **_times(reference, "on_tick"),
        },
        "waypoints": _times(waypoints, "least_gap", "longest") | _tuning(waypoints, "largest"),
        "curves": _times(curves, "widest")
        | _tuning(curves, "plateau", "negligible", "probes", "fewest"),
        "planner": _times(planner, "due")
        | {"close": _times(planner, "near")["near"]}  # Windows has a macro named near.
        | _tuning(planner, "for_speed", "for_way", "for_change", "bulge"),
        "retiming": {
            **_tuning(retiming, "cells", "fewest", "most", "slack"),
            "max_speed": top,
            "max_acceleration": most,
            "max_product": shaping.tapers * np.minimum(shaping.max_speed, top),
        },
    }


def _shaping(tracking: Tracking, dt: float, reach: int) -> Groups:
    """Return the shaper's numbers, in ticks, for a future of so many."""
    shaping, ticks = tracking.shaping, np.arange(reach + 1)
    own = shaper.Shaper(dt, shaping, tracking.envelope[:, tracking.tracked])
    return {
        "shaper": _tuning(shaper, "drift")
        | {
            "top": own._top,
            "bound": own._most,
            "jerk": np.array([each._jerk for each in own._streams]),
            "window": own._full_window,
            "patience": own._patience,
            "trend": own._trend_time
            * (ticks + own._trend_time * np.expm1(-ticks / own._trend_time)),
        },
        "move": _tuning(move, "ended"),
        "stream": _tuning(
            stream, "jump", "overdue", "clock_memory", "jitter", "noise_memory", "easing"
        ),
    }


def _preview(gains: Gains, tracking: Tracking) -> Constants:
    names = "A", "B", "C", "gain", "ahead", "rest_state", "rest_input", "rest_output"
    wraps = model.ReferenceModel(gains, tracking)._wraps
    return _fields(tracking.preview, *names) | _tuning(model, "settled") | {"wraps": wraps}


def _loads(carried: LoadModel, dt: float) -> Groups:
    groups = {"loads": _fields(carried, "friction", "deadband") | _tuning(loads, "deadband_slope")}
    for name, affine in (("linear", carried.linear), ("sliding", carried.sliding)):
        groups[name] = _fields(
            affine, *(("constant", "by_motion") if carried.rigid else vars(affine))
        )
    if terms := carried.terms:
        groups["terms"] = _fields(terms, "constant", "by_motion", "reach", "factors", "weights")
        groups["terms"]["cycle"] = terms.period
        ends = *terms.range, *terms.bounds
        groups["terms"] |= zip(("low", "high", "least", "most"), ends, strict=True)
    if rigid := carried.rigid:
        lead, share = divmod(max(rigid.lead, 0.0) / dt, 1)
        groups["rigid"] = _fields(rigid, "constant", "by_motion", "state")
        groups["rigid"] |= {"lead": int(lead), "share": share}
    for group in groups.values():  # one matrix each for the position, speed and acceleration
        group |= {key: group[key].swapaxes(0, 1) for key in group.keys() & {"by_motion", "state"}}
    return groups


def _fields(source: object, *names: str) -> Constants:
    return {name: getattr(source, name) for name in names}


def _tuning(module: ModuleType, *names: str) -> Constants:
    """Return a module's own constants, so that each has one definition."""
    found = {key.strip("_").lower(): value for key, value in vars(module).items() if key.isupper()}
    return {name: found[name] for name in names}


def _times(module: ModuleType, *names: str) -> Constants:
    return {name: Double(value) for name, value in _tuning(module, *names).items()}
