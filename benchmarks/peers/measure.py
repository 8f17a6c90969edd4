"""Takes the figures of one contender on one log."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.peers.cases import Case
from benchmarks.peers.contest import Entry, NoDesignError, Step, Task
from benchmarks.peers.models import MAX_RADIUS, WARM_UP, loop_radius
from ddlqg_ros import Experiment
from ddlqg_ros.arrays import Array
from ddlqg_ros.estimators.moving_horizon import MovingHorizonEstimator
from ddlqg_ros.plants.scoring import relative_cost

FIT_HORIZON = 10
MHE_HORIZON = 3
ROUNDS = 3
STEPS_PER_ROUND = 30
SECONDS_PER_ROUND = 0.05


@dataclass(frozen=True, eq=False)
class Outcome:
    """One contender on one log.

    Attributes:
        entry: Its controller, if it gave one.
        cost: Over the true model's LQG's. ∞ if unstable or absent, and NaN without a true model.
        fit: The held-out fit in percent, as a mean over the outputs. NaN without a model.
        design_seconds: The processor time from the log to the controller, search included.
        failure: Why it gave no controller.
    """

    entry: Entry | None
    cost: float
    fit: float
    design_seconds: float
    failure: str = ""


def judge(design: Callable[[Task], Entry], case: Case) -> Outcome:
    """Run a contender's design, and score it on the true plant and the held-out log."""
    task, start = case.task, time.process_time()
    try:
        entry = design(task)
    except NoDesignError as error:
        cost = np.nan if case.plant is None else np.inf
        return Outcome(None, cost, np.nan, time.process_time() - start, str(error))
    seconds = time.process_time() - start
    cost = fit = np.nan
    if case.plant is not None:
        weights = task.state_weight(case.plant), task.input_weight
        stable = loop_radius(case.plant, entry.law) <= MAX_RADIUS
        cost = relative_cost(case.plant, entry.law, *weights) if stable else np.inf
    if entry.predict is not None:
        fit = mean_fit(case.held_out.y, entry.predict(case.held_out, FIT_HORIZON))
    return Outcome(entry, cost, fit, seconds)


def mean_fit(y: Array, predicted: Array) -> float:
    """Return the outputs' mean of 100 (1 − ‖y − ŷ‖ / ‖y − mean y‖), after the warm-up."""
    y, predicted = y[WARM_UP + FIT_HORIZON :], predicted[WARM_UP + FIT_HORIZON :]
    misfit = np.linalg.norm(y - predicted, axis=0) / np.linalg.norm(y - y.mean(axis=0), axis=0)
    return float(100 * (1 - misfit.mean()))


def moving_horizon_step(log: Experiment) -> Step:
    """Return one tick of moving-horizon estimation with state bounds, from a log with the state."""
    units = log.y.std(axis=0)
    scaled = Experiment(log.u, log.y / units, log.x / log.x.std(axis=0))
    estimator = MovingHorizonEstimator(scaled, MHE_HORIZON, regulariser=1e-3, state_bound=10.0)
    estimator.observe(scaled.y[0])

    def step(y: Array, applied: Array) -> Array:
        estimator.advance(applied)
        return estimator.observe(y / units)

    return step


def step_seconds(steps: Mapping[str, Step], log: Experiment) -> dict[str, float]:
    """Return each function's median time a tick. They take turns at replaying a log."""
    times: dict[str, list[float]] = {name: [] for name in steps}

    def tick(name: str) -> None:
        row = 1 + len(times[name]) % (len(log) - 1)
        y, applied, step = log.y[row], log.u[row - 1], steps[name]
        start = time.perf_counter()
        step(y, applied)
        times[name].append(time.perf_counter() - start)

    for name in steps:  # The first ticks compile the programs, and are not counted.
        for _ in range(MHE_HORIZON):
            tick(name)
    for name in list(steps) * ROUNDS:
        deadline = time.perf_counter() + SECONDS_PER_ROUND
        for _ in range(STEPS_PER_ROUND):
            tick(name)
            if time.perf_counter() > deadline:
                break
    return {name: float(np.median(each[MHE_HORIZON:])) for name, each in times.items()}
