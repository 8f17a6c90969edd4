"""The excitation is read from a collector's bag or from named signals, in step with the inputs."""

import numpy as np
import pytest
from log_files import EPOCH, MS, OUTPUTS, PERIOD, numbers, simulate, traffic, write_bag

from ddlqg_ros import DdlqgError, Experiment, load_experiment
from ddlqg_ros.runtime.wire.samples import Mode, SampleLayout
from ddlqg_ros.signals.signal import Signal
from ddlqg_ros.synthesis.data.scaling import gather

U, Y = simulate(300)
ADDED = np.random.default_rng(1).uniform(-1, 1, U.shape)
FORCE = Signal("force", ("cmd:data[0]",), (-2.0,), offset=1.0)
CART = Signal("cart", ("joint_states:position[cart]",), (1.0,))
LAYOUT = SampleLayout(0.02, (FORCE,), (CART,))


def bag(path, u, added):
    """A collector's bag that lost its samples 100 to 119."""
    messages = traffic(-2 * (u + added + 1), Y)
    for k in (*range(100), *range(120, len(u))):
        row = [k, k * 0.02, Mode.BASELINE, 1, 0, 1, 0, *(u + added)[k], 0, *added[k], Y[k, 0], 0]
        messages.append(("/samples", EPOCH + k * PERIOD + 2 * MS, numbers(row, label=LAYOUT.label)))
    return write_bag(path, messages)


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    return bag(folder / "excited", U, ADDED), bag(folder / "plain", U, 0 * U)


@pytest.mark.parametrize("rate", [None, 25, 30])
@pytest.mark.parametrize(("command", "sensors"), [("force", "cart"), ("/cmd:data[0]", OUTPUTS)])
@pytest.mark.parametrize("crop", [{"end": 1.9}, {"start": 2.5}])
def test_a_collectors_bag_knows_its_excitation(bags, rate, command, sensors, crop):
    excited, plain = (load_experiment(b, command, sensors, rate=rate, **crop) for b in bags)
    np.testing.assert_allclose(excited.u - excited.excitation, plain.u, atol=1e-9)
    assert plain.excitation is None


@pytest.mark.parametrize("early", [-3 * MS, 0, 3 * MS])
def test_a_topic_of_its_own_is_paired_with_the_command_that_it_is_in(tmp_path, early):
    path = write_bag(tmp_path / "plain", traffic(U + ADDED, Y))
    stamps = [stamp for topic, stamp, _ in traffic(U, Y) if topic == "/cmd"]
    shakes = [("/shake", t - early, numbers(row)) for t, row in zip(stamps, ADDED, strict=True)]
    shaken = write_bag(tmp_path / "shaken", traffic(U + ADDED, Y) + shakes[50:])
    log = load_experiment(shaken, "/cmd:data[0]", OUTPUTS, excitation="/shake:data[0]")
    np.testing.assert_array_equal(log.u, load_experiment(path, "/cmd:data[0]", OUTPUTS).u)
    np.testing.assert_array_equal(log.excitation[50:], ADDED[50:])
    assert not log.excitation[:50].any()


@pytest.fixture
def table(tmp_path):
    columns = np.column_stack([0.02 * np.arange(len(U)), U, U**2, ADDED, Y[:, 0]])
    np.savetxt(tmp_path / "log.csv", columns, delimiter=",", header="time (s),a,b,e,y", comments="")
    return tmp_path / "log.csv"


def test_columns_are_named_input_by_input(table):
    log = load_experiment(table, ["a", "b"], "y", excitation=["none", "e"])
    np.testing.assert_array_equal(log.excitation, np.hstack([0 * U, ADDED]))
    open_loop = load_experiment(table, "a", "y", excitation="a", rate=25)
    np.testing.assert_array_equal(open_loop.excitation, open_loop.u)


@pytest.mark.parametrize(
    ("names", "words"), [(["e", "e"], "1 and 2"), ("y", "as a measurement"), ("ee", "'ee'")]
)
def test_a_wrong_name_is_refused(table, names, words):
    with pytest.raises(DdlqgError, match=words):
        load_experiment(table, "a", "y", excitation=names)


@pytest.mark.parametrize("wrong", [ADDED[1:], np.hstack([ADDED, ADDED]), np.nan * ADDED, 1.0])
def test_an_array_of_another_shape_is_refused(wrong):
    with pytest.raises(DdlqgError, match="excitation"):
        Experiment(U, Y, excitation=wrong)


def test_only_some_logs_may_know_it():
    samples = gather([Experiment(U, Y), Experiment(U, Y, excitation=ADDED)]).rescaled()
    np.testing.assert_array_equal(samples.excitation, np.vstack([0 * U, ADDED]))
