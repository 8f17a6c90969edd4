import numpy as np
import pytest

from ddlqg_ros import Controller, DdlqgError, Experiment, synthesize
from ddlqg_ros.simulation.machines.linear import LinearPlant
from ddlqg_ros.simulation.plant import LinearModel

DT = 0.02
GOAL = {"max_error": 0.1, "max_effort": 0.1, "integral": True}


def motor(noise):
    return LinearPlant(LinearModel(*np.reshape([0.9, 0.2, 1, noise, noise], (5, 1, 1))), DT, seed=0)


@pytest.fixture(scope="module")
def log():
    plant, y = motor(1e-5), []
    u = np.random.default_rng(0).standard_normal((600, 1))
    for command in u:
        y.append(plant.measure())
        plant.step(command)
    return Experiment(u, np.array(y), dt=DT)


@pytest.mark.parametrize("seconds", [0.5, 3.0])
def test_a_loads_error_dies_away_with_the_stated_time_constant(log, seconds):
    design = synthesize(log, integral_time=seconds, **GOAL)
    plant, controller, errors = motor(1e-20), Controller(design.gains), []
    for _ in range(round(3 * seconds / DT)):
        errors.append(plant.measure())
        plant.step(controller.step(errors[-1], [0.0]) + 0.1)
    decay = np.log(errors[round(2 * seconds / DT) - 1] / errors[-1]).item()
    assert seconds / decay == pytest.approx(seconds, rel=0.1)
    assert "integral_time" not in [finding.kind for finding in design.findings]


def test_a_time_that_the_rest_of_the_loop_cannot_keep_up_with_is_reported(log):
    design = synthesize(log, integral_time=0.03, **GOAL | {"max_effort": 0.005})
    assert any("the rest of the loop is slower" in finding.cause for finding in design.findings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"integral": False, "integral_time": 1.0}, "no integral action"),
        ({"integral_time": 0.01}, "less than a period"),
        ({"integral_time": -1.0}, "integral_time"),
        ({"integral_time": np.nan}, "integral_time"),
    ],
)
def test_a_time_that_means_nothing_is_refused(log, changes, message):
    with pytest.raises(DdlqgError, match=message):
        synthesize(log, **GOAL | changes)
