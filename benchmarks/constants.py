"""Which mechanisms of the synthesis change a design, on plants that they were not tuned on.

One that changes nothing here may still guard against a faulty log, or bound the time of a large
design: these plants are small and well recorded. Before removing it, try the fleet and the tests.
"""

import sys
from math import inf
from unittest import mock

import numpy as np

from benchmarks.tables import Benchmark
from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.synthesis import constants
from testbed.design import kinds
from testbed.plants import held_out

benchmark = Benchmark("constants", __doc__)

# The value at which a constant's mechanism does nothing. The other constants are not studied.
OFF = {
    "RUNAWAY": inf, "MAX_COLUMNS": 10**6, "FEWEST_LAGS": 0, "LAGS_A_ROOT": 1e3, "LONG_LOG": inf,
    "OFFSET_LEVEL": inf, "CLIP_LAGS": inf, "MARKOV_LEVEL": 0, "MAX_ORDER": 10**6, "PENALTY": 2.0,
    "LEAST_GAIN": 0, "MOST_SPIKINESS": 1, "HOPELESS": inf, "PASSABLE": inf, "STRIDE": 1,
    "MEMORY": 10**6, "MEMORY_SPARE": 0, "SKIP_START": inf, "LONGEST_START": inf,
    "EXTRA_STARTS": 0, "CURVATURE": 1, "RIDGE": 0, "BASIS_STIFFNESS": 0, "CONVERGED": 1e-9,
    "RIVAL": inf, "WORK": 1e30, "EXACT_WORK": inf, "POLISH_WORK": inf, "USUAL_STEPS": inf,
    "FILTER_WORK": 0, "COST_A_STATE": 0, "SLACK": 0, "SLACK_IF_DOUBTFUL": constants.SLACK,
    "FIT_LOSS": inf, "JUDGED_SAMPLES": 10**9, "LEAST_REACH": 1e-12, "WELL_HELD": 0,
    "ALPHA1_LADDER": (), "ALPHA2_LADDER": (), "RHO_LADDER": (), "LEAST_LOAD": 0, "LOAD_CAP": inf,
    "GAIN_DRIFT": 0, "WORST_SCORE": inf, "BETTER": 0, "TURNED_SPARE": inf, "GOOD_SCORE": -inf,
    "FULL_DRAW_SIZE": 1e6, "EFFECT_LEVEL": 1, "WEAK_LEVEL": 1, "TONE": inf, "TONE_SAMPLES": 0,
    "SLOW_CYCLES": -1, "STATIC_FEEDBACK": 0, "FILTERED_FEEDBACK": (), "NOISY": 0,
    "MOSTLY_NOISE": 0, "EXPLAINED": inf, "FEEDBACK_LEVEL": 0, "CHANGE_LEVEL": -1, "QUIET": 0,
    "GROWING": 1, "MODE_LEVEL": inf, "SURE": 0, "MOST_GROWTH": inf, "START_ROWS": inf,
    "LEAST_SHARE": 0, "THIN_DISK": 0, "SETTLING": 0, "NOISE_PEAK": 0, "SATURATED": inf,
    "MISSED_SETPOINT": inf, "OBSERVER_START": 0, "RESERVE": 1.0, "AT_REST": 0, "RESTLESS": 0,
    "MOST_HELD_BACK": 1, "LEAST_TABLE": 0, "LONGEST_TAIL": 0, "BOUND_SLACK": 0, "STRIKES": inf,
    "PROMISING": 1, "RAISES": 0, "LEAST_MEMORY": 0, "CONVERGED_SHARE": 0, "FEIGNED": inf,
}  # fmt: skip


def held_out_log(index):
    """Return a name, a log and settings. The indices go round the kinds, families and settings."""
    kind = kinds.KINDS[index % len(kinds.KINDS)]
    family = held_out.FAMILIES[(index + index // len(kinds.KINDS)) % len(held_out.FAMILIES)]
    plant, with_state = held_out.member(family, index), index % 4 == 1
    case = kind(plant, (300, 600, 1000, 400, 3000)[index % 5], index, with_state)
    u, y, x = case.log.u, case.log.y, case.log.x[:, : len(plant.A)] if with_state else None
    settings = plant.weights(with_state) | case.settings
    settings |= {
        2: {"integral": True},
        4: {"limits": float(np.quantile(np.abs(u), 0.9)), "setpoint": y.std(axis=0)},
        6: {"max_rate": 0.3 / plant.dt},
    }.get(index % 7, {})
    return f"{index}: {family}, {kind.__name__}", Experiment(u, y, x, plant.dt), settings


def outcome(log, settings, off=()):
    """Design with some mechanisms off. Return the verdict, its reasons and the numbers."""
    with mock.patch.dict(vars(constants), {name: OFF[name] for name in off}):
        try:
            design = synthesize(log, **settings)
        except (DdlqgError, np.linalg.LinAlgError) as error:
            return "refused", [str(error)], []
    (A, B, C, D), gains = design.state_space(), design.gains
    points = np.exp(1j * np.array([0.01, 0.1, 0.5, 3.0]))
    law = np.array([C @ np.linalg.solve(z * np.eye(len(A)) - A, B) + D for z in points])
    rest = np.concatenate([gains.input_offset, gains.output_offset])
    return design.verdict, design.reasons, [law, gains.setpoint_gain, rest, design.fit]


def difference(one, other):
    """Name the gravest difference of two outcomes; None if there is none."""
    if one[0] != other[0]:
        return "verdict"
    for name, a, b in zip(("law", "law", "rest", "fit"), one[2], other[2], strict=False):
        if not np.allclose(
            a, b, rtol=0, atol=1e-6 * np.abs(np.nan_to_num(a)).max(), equal_nan=True
        ):
            return name
    return "reasons" if one[1] != other[1] else None


def culprits(log, settings, usual, names):
    """Switch the mechanisms off together, and halve the set while the outcome differs.

    Two mechanisms that undo each other, or that matter only together, go unnoticed.
    """
    found = names and difference(usual, outcome(log, settings, names))
    if found and len(names) == 1:
        yield names[0], found
    elif found:
        for half in (names[: len(names) // 2], names[len(names) // 2 :]):
            yield from culprits(log, settings, usual, half)


@benchmark.section
def switched_off(seeds=300):
    """Try each mechanism on one log after another, until it changes something."""
    idle, changing = list(OFF), []
    for label, log, settings in map(held_out_log, range(seeds)):
        for name, what in list(culprits(log, settings, outcome(log, settings), idle)):
            idle.remove(name)
            changing.append(name)
            print(f"{name} changes the {what} on the log {label}", file=sys.stderr)
    yield "Switched off", "Count", "Constants"
    yield "Changes a law, a fit, a verdict or a reason", len(changing), ""
    yield "Changes nothing on these logs", len(idle), ", ".join(f"`{name}`" for name in idle)


if __name__ == "__main__":
    benchmark.main()
