import numpy as np
import pytest

from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.simulation.machines.linear import reactor, with_uniform_noise
from ddlqg_ros.synthesis.shapes import ranges
from testbed.design.linear import reactor_log
from testbed.plants.recording import record

LOG = reactor_log(100, 0.02, 0)


def refusal(experiment, **settings):
    with pytest.raises(DdlqgError) as caught:
        synthesize(experiment, **settings)
    assert caught.value.cause.endswith(".")
    assert caught.value.remedy
    return caught.value


@pytest.mark.parametrize("with_state", [True, False])
def test_the_number_of_samples_that_a_refusal_names_is_enough(with_state):
    def first(count):
        return Experiment(LOG.u[:count], LOG.y[:count], LOG.x[:count] if with_state else None)

    error = refusal(first(3))
    needed = error.data["needed"]
    assert f"at least {needed}" in str(error)
    assert "Too few samples" in str(refusal(first(needed - 1)))
    assert synthesize(first(needed)).verdict != "certified"


@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("second", [0 * LOG.u[:, 0], 1 + 0 * LOG.u[:, 0], 3 * LOG.u[:, 0]])
def test_inputs_that_do_not_excite_are_refused(method, second):
    log = Experiment(np.column_stack([LOG.u[:, 0], second]), LOG.y, LOG.x)
    assert "not persistently exciting" in str(refusal(log, method=method))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"y": np.where(np.arange(101)[:, None] == 7, np.nan, LOG.y)}, "NaN .* at sample 7"),
        ({"y": LOG.y[:-1]}, "u has 101 rows and y 100"),
        ({"y": LOG.y[None]}, "y has shape"),
        ({"y": [["a", "b"]]}, "not an array of real numbers"),
        ({"y": LOG.y, "dt": 0}, "sample period"),
        ({"y": LOG.y, "outputs": ["one"]}, "2 columns but 1 names"),
        ({"y": LOG.y, "outputs": ["a", "a"]}, "the same name"),
        ({"y": LOG.y, "angles": True}, "1 flags for 2 outputs"),
        ({"y": LOG.y, "angles": ["y3"]}, "no output or state"),
    ],
)
def test_malformed_experiments_are_refused(arguments, words):
    with pytest.raises(DdlqgError, match=words):
        Experiment(LOG.u, **arguments)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"state_weight": np.diag([1, 1, 1, -1])}, "state_weight is not symmetric and positive"),
        ({"input_weight": np.zeros((2, 2))}, "input_weight is not symmetric and positive"),
        ({"input_weight": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"state_weight": np.eye(3)}, "state_weight has shape (3, 3), not (4, 4)"),
        ({"process_noise": -1}, "process_noise is not"),
        ({"max_error": [1, 0]}, "positive numbers"),
        ({"max_error": [1, np.nan]}, "NaN"),
        ({"max_error": np.inf}, "No output is regulated"),
        ({"max_error": {"y11": 1}}, "Did you mean 'y1'"),
        ({"max_effort": [1, 2, 3]}, "there are 2 signals"),
        ({"disturbance": np.inf}, "disturbance"),
        ({"limits": -1}, "no single range"),
        ({"limits": [[1, 2], [3, 4]]}, "no single range"),
        ({"method": "robst"}, "Did you mean 'robust'"),
        ({"max_eror": 1}, "Did you mean 'max_error'"),
        ({"confidence": 95}, "below 1"),
        ({"alpha1": -1}, "at least 0"),
        ({"lags": 500}, "Too few samples"),
        ({"noise_bound": {"y1": 1}}, "leaves a signal out"),
        ({"method": "paper", "integral": True}, "no integral action"),
    ],
)
def test_unusable_settings_are_refused(settings, words):
    assert words in str(refusal(LOG, **settings))


def test_settings_that_need_a_state_say_so():
    for settings in ({"method": "paper"}, {"state_weight": 1}, {"process_noise": 1}):
        assert "logged" in str(refusal(Experiment(LOG.u, LOG.y), **settings))


def test_logs_must_match_and_be_experiments():
    assert "different rates" in str(refusal([LOG, Experiment(LOG.u, LOG.y, LOG.x, dt=0.2)]))
    assert "different states" in str(refusal([LOG, Experiment(LOG.u, LOG.y, dt=0.1)]))
    assert "no Experiment" in str(refusal("log.csv"))
    assert "'y2' never changes" in str(refusal(Experiment(LOG.u, LOG.y * [1, 0])))


@pytest.mark.parametrize("method", ["robust", "paper", "nominal"])
@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_an_unstable_mode_that_no_input_moves_is_named(method, noise):
    plant = with_uniform_noise(np.diag([1.1, 0.5]), np.array([[0.0], [1.0]]), np.eye(2), noise)
    log = record(plant, 40, 0, start=1.0)
    assert "cannot be stabilised" in str(refusal(Experiment(log.u, log.y, log.x), method=method))


def test_an_unstable_mode_that_no_output_shows_is_named():
    plant = with_uniform_noise(np.diag([1.05, 0.5]), np.ones((2, 1)), np.eye(2)[1:], 0.01)
    log = record(plant, 300, 0, feedback=np.array([[-0.2, 0.0]]))
    assert "shows in no output" in str(refusal(Experiment(log.u, log.y, log.x)))


@pytest.mark.parametrize("with_state", [True, False])
def test_a_log_in_which_the_plant_runs_away_is_named(with_state):
    log = record(reactor(), 400, 0)
    assert "runs away" in str(refusal(Experiment(log.u, log.y, log.x if with_state else None)))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (2, [[-2, -2], [2, 2]]),
        ([1, 2], [[-1, -2], [1, 2]]),
        ((0, 100), [[0, 0], [100, 100]]),
        ([(-1, 2), (-3, 4)], [[-1, -3], [2, 4]]),
        (([-1, -2], [1, 2]), [[-1, -2], [1, 2]]),
        (([-20, -10], [10, 20]), [[-20, -10], [10, 20]]),
        ([5, (-3, 4)], [[-5, -3], [5, 4]]),
        ({"b": (1, 5)}, [[-np.inf, 1], [np.inf, 5]]),
    ],
)
def test_limits_are_read_in_every_form(given, expected):
    np.testing.assert_array_equal(ranges(given, ["a", "b"], "limits", "input")[0], expected)
