import dataclasses

import numpy as np
import pytest
import yaml

from ddlqg_ros import Controller, DdlqgError
from ddlqg_ros.law.gains_file import load_gains, save_gains, to_document
from ddlqg_ros.runtime.wire.gain_parameters import from_parameters, parameter_names, to_parameters
from ddlqg_ros.signals.signal import Signal
from testbed.runtime.rig import model_gains, random_model

ODD = Signal("1e3", ("/j:position[a: b]", "Drehzahl [°/s]\n# x"), (0.5, -1e-7), 2.0, True)


def example(integral=0.01):
    outputs = (ODD, Signal("null"), Signal.of("/imu:angular_velocity.z"))
    texts = {"reasons": ("It's: fine", "12e4"), "data_hash": "123e456"}
    return model_gains(random_model(4, 2, 3), 0.01, integral=integral, outputs=outputs, **texts)


def assert_same(first, second):
    for field in dataclasses.fields(first):
        assert np.array_equal(getattr(first, field.name), getattr(second, field.name)), field.name


@pytest.mark.parametrize("integral", [0.0, 0.01])
def test_the_file_and_the_parameters_keep_every_bit(tmp_path, integral):
    gains = example(integral)
    save_gains(gains, tmp_path / "gains.yaml")
    assert_same(load_gains(tmp_path / "gains.yaml"), gains)
    assert_same(from_parameters(to_parameters(gains)), gains)
    assert set(to_parameters(gains)) == set(parameter_names())
    assert yaml.safe_load((tmp_path / "gains.yaml").read_text())["K"] == gains.K.tolist()


def test_rejected_gains_are_not_written_and_do_not_run(tmp_path):
    path = tmp_path / "gains.yaml"
    path.write_text("the last good gains")
    rejected = dataclasses.replace(example(), verdict="rejected")
    for use in (lambda: save_gains(rejected, path), lambda: Controller(rejected)):
        with pytest.raises(DdlqgError, match="rejected"):
            use()
    assert path.read_text() == "the last good gains"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": "other"}, "not a gains file"),
        ({"version": 4}, "version 4"),
        ({"verdict": "rejected"}, "rejected"),
        ({"K": [[1, 2, 3, 4]]}, r"K has shape \(1, 4\)"),
        ({"K": [[1, 2], [3]]}, "K is not an array"),
        ({"L": np.full((4, 3), np.nan).tolist()}, "L holds NaN"),
        ({"A": None}, "lacks A"),
        ({"dt": "fast"}, "dt is 'fast'"),
        ({"dt": 10**400}, "dt is not"),
        ({"delay_margin": float("nan")}, "delay_margin is nan"),
        ({"inputs": []}, "inputs is empty"),
        ({"inputs": ["a", "b"]}, "does not describe a signal"),
        ({"reasons": 3}, "not a list"),
        ({"input_mx": [1, 1]}, "Did you mean 'input_max'"),
    ],
)
def test_a_damaged_file_gets_one_message(tmp_path, change, words):
    path = tmp_path / "gains.yaml"
    path.write_text(yaml.safe_dump(to_document(example()) | change).replace("1e3", "a"))
    with pytest.raises(DdlqgError, match=words):
        Controller.load(path)


def test_a_file_cut_off_anywhere_is_refused(tmp_path):
    path = tmp_path / "gains.yaml"
    save_gains(example(), path)
    text = path.read_text()
    for length in [*range(0, len(text), 211), len(text) - 2]:
        path.write_text(text[:length])
        with pytest.raises(DdlqgError):
            load_gains(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gains.K": [1.0, 2.0, 3.0]}, "K has shape"),
        ({"gains.A": [np.nan] * 16}, "A holds NaN"),
        ({"gains.B": "text"}, "B is not an array"),
        ({"gains.outputs": 4}, "outputs is not a list"),
    ],
)
def test_bad_parameters_are_refused(change, words):
    with pytest.raises(DdlqgError, match=words):
        from_parameters(to_parameters(example()) | change)
