"""The refined predictor against the true plant's own, and designs from short logs of outputs."""

import numpy as np
import pytest

from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.reproduction.estimators.kalman import kalman_filter
from ddlqg_ros.synthesis.data.regression import compress, whitener
from ddlqg_ros.synthesis.data.scaling import gather
from ddlqg_ros.synthesis.identify.exact_error import ExactError
from ddlqg_ros.synthesis.identify.matrix_free import refine_without_matrix
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.identify.subspace import Subspace
from ddlqg_ros.synthesis.linear import propagate
from testbed.design.chains import Chain
from testbed.plants import fleet


def design(name, transitions, seed, **settings):
    plant = fleet.member(name)
    log = plant.record(transitions, seed)
    return synthesize(Experiment(log.u, log.y, dt=plant.dt), **plant.weights(False), **settings)


def costs(name, designs):
    return [fleet.member(name).cost(each.state_space(), False) for each in designs]


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_likelier_than_the_true_plant_whose_observer_is_slow(seed):
    found, true = design("drone", 2000, seed, order=8), kalman_filter(fleet.member("drone").model)
    samples, error = found.identified.samples, ExactError(found.identified.long)

    def misfit(model):
        B = np.hstack([model.L @ samples.outputs.to_user, model.B @ samples.inputs.to_user])
        C = samples.outputs.from_user @ model.C
        return error.misfit(Predictor(model.A - model.L @ model.C, B, C))

    assert misfit(found.gains) < misfit(true)
    assert costs("drone", [found])[0] < 1.03


@pytest.mark.parametrize(("name", "most"), [("cartpole", 1.12), ("drone", 1.25)])
def test_a_short_log_gives_a_small_model_and_usable_gains(name, most):
    designs = [design(name, 300, seed, min_margin=0) for seed in range(5)]
    assert "rejected" not in [each.verdict for each in designs]
    assert np.median([len(each.gains.A) for each in designs]) < 1.5 * len(fleet.member(name).A)
    assert np.median(costs(name, designs)) < most


@pytest.mark.parametrize("pieces", [1, 3])
def test_the_normal_equations_are_those_of_a_jacobian_by_differences(pieces):
    logs = [fleet.member("arm").record(300, seed) for seed in range(pieces)]
    table = compress(gather([Experiment(log.u, log.y) for log in logs]), 10)
    error, predictor = ExactError(table), Subspace(table, 10).predictor(4)
    residual = error.residual(predictor)[0]
    whiten = whitener(residual, error.rows)
    information, gradient = error.normal_equations(predictor)
    for step in np.random.default_rng(0).standard_normal((3, len(gradient))):
        change = (residual - error.residual(predictor.moved(1e-7 * step))[0]) @ whiten.T / 1e-7
        assert step @ information @ step == pytest.approx(np.sum(change**2), rel=0.03)
        spread = np.linalg.norm(change)
        assert step @ gradient == pytest.approx(np.sum(change * (residual @ whiten.T)), abs=spread)


def test_conjugate_gradients_gain_most_of_what_the_information_matrix_does():
    table = compress(gather([Chain(3, load=0.01).record(3000, 0)]), 4)
    error, start = ExactError(table), Subspace(table, 4).predictor(6)
    first, dense = error.misfit(start), error.misfit(error.refine(start, 15))
    assert first - dense > 0.1 * error.rows
    assert first - error.misfit(refine_without_matrix(error, start, 5)) > 0.9 * (first - dense)


@pytest.mark.parametrize("shape", [(1, 3), (8, 3), (9, 2, 3), (700, 3)])
def test_states_are_propagated_as_by_a_loop(shape):
    A = np.array([[0.99, 0.1, 0.0], [-0.1, 0.98, 0.0], [1.0, 0.0, 0.0]])
    drive, x = np.random.default_rng(0).standard_normal(shape), np.zeros(shape)
    for t in range(1, len(x)):
        x[t] = x[t - 1] @ A.T + drive[t - 1]
    np.testing.assert_allclose(propagate(A, drive), x, atol=1e-10)
