"""A quick subset of `benchmarks.robust`. Every cost is taken on the true plant."""

import numpy as np
import pytest

from ddlqg_ros import Experiment, synthesize
from testbed.design import linear, nonlinear, real
from testbed.plants import fleet


@pytest.mark.parametrize(
    ("transitions", "noise", "with_state", "seeds", "most"),
    [
        (15, 0.02, True, 20, 1.05),
        (200, 0.2, True, 10, 1.08),
        (2000, 0.2, True, 3, 1.02),
        (2000, 0.02, False, 3, 1.1),
    ],
)
def test_the_reactor_is_stabilised_near_the_optimal_cost(
    transitions, noise, with_state, seeds, most
):
    costs = [linear.reactor_cost(transitions, noise, seed, with_state) for seed in range(seeds)]
    assert np.isfinite(costs).all()
    assert 1 <= np.median(costs) <= most


@pytest.mark.parametrize("sigma", [0.01, 1.0])
def test_the_regulariser_follows_the_noise(sigma):
    ours, *others = np.array([linear.laplacian_excess(sigma, seed) for seed in range(25)]).T
    assert np.isfinite(ours).sum() >= np.isfinite(others).sum(axis=1).max()
    assert np.median(ours) <= 1.25 * np.median(others, axis=1).min()


@pytest.mark.parametrize("name", fleet.NAMES)
def test_the_fleet_is_controlled_with_and_without_its_state(name):
    assert linear.fleet_cost(name, 0, with_state=True, min_margin=0) < 1.05
    assert linear.fleet_cost(name, 0, with_state=False, min_margin=0) < 1.15


@pytest.mark.parametrize("delay", range(4))
def test_the_cartpole_balances_from_its_encoders_and_its_delay_is_found(delay):
    ratio, error = nonlinear.cartpole_trial(delay, seed=delay)
    assert ratio < 1
    assert error == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("name", "most"), [("Coulomb friction", 1.05), ("backlash", 0.9)])
def test_nonlinear_drives_do_as_well_as_the_best_pd_law(name, most):
    feedback, shaped = nonlinear.DRIVES[name].ratios(0)
    assert feedback < most
    assert shaped < 1.1 * feedback


def test_the_qube_design_from_one_half_holds_the_other(real_data):
    design, radius = real.qube_halves(real.load(real_data, "qube"))
    assert design.verdict == "uncertified"
    assert 14 < design.evidence.poles[0].real < 16.5
    assert radius < 1


@pytest.mark.parametrize("name", ["flywheel", "tclab"])
def test_real_logs_are_predicted_as_well_as_by_a_tuned_arx_model(real_data, name):
    log = real.load(real_data, name)
    design = synthesize(log)
    assert design.evidence.validation.horizon == 50
    assert (design.fit >= real.arx_fits(log)[0]).all()
    assert len(design.gains.A) <= 6


def test_many_useless_states_do_not_pay_for_dropping_a_useful_one(real_data):
    log = real.load(real_data, "flywheel")
    design = synthesize(Experiment(log.u[: len(log) // 2], log.y[: len(log) // 2], dt=log.dt))
    assert design.identified.history.order > 15  # the sensor's ripple
    assert 2 <= len(design.gains.A) <= 6  # One state costs 12% more, and three 4%.
