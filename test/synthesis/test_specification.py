"""The signature of `synthesize`, and how keywords and a config are read."""

import inspect
from dataclasses import asdict

import numpy as np
import pytest

from ddlqg_ros import DdlqgError, synthesize
from ddlqg_ros.settings.config import parse_config
from ddlqg_ros.settings.design import DesignSettings
from ddlqg_ros.synthesis.specification import from_config, from_keywords
from testbed.design.linear import reactor_log

LOG = reactor_log(100, 0.02, 0)
_, *KEYWORDS = inspect.signature(synthesize).parameters.values()


def test_the_signature_names_every_setting_with_the_configs_default():
    assert {keyword.kind for keyword in KEYWORDS} == {inspect.Parameter.KEYWORD_ONLY}
    by_signal = ("max_error", "max_effort", "limits", "max_rate", "setpoint")
    by_signal += ("envelope", "max_speed", "max_acceleration", "follows")
    of_config = {key: None if v == () else v for key, v in asdict(DesignSettings()).items()}
    expected = of_config | dict.fromkeys(("progress", *by_signal))
    assert {keyword.name: keyword.default for keyword in KEYWORDS} == expected


def test_none_leaves_any_setting_out():
    design = synthesize(LOG, **{keyword.name: None for keyword in KEYWORDS})
    np.testing.assert_equal(design.summary(), synthesize(experiment=LOG).summary())


def test_an_unknown_keyword_is_refused_even_if_it_is_none():
    with pytest.raises(DdlqgError, match="Did you mean 'max_rate'"):
        synthesize(LOG, max_rat=None)


def test_a_config_and_keywords_give_the_same_specification():
    signals = {"u1.min": -1, "u1.max": 2, "u2.max_rate": 5, "u2.max_effort": 3}
    signals |= {"y1.setpoint": 0.5, "y2.regulated": False, "x3.max_error": 4}
    config = parse_config(
        {"inputs": ["u1", "u2"], "outputs": ["y1", "y2"], "design.noise_bound": [0.1, 0.2]}
        | {f"signals.{key}": value for key, value in signals.items()}
    )
    keywords = {
        "limits": [(-1, 2), np.inf],
        "max_rate": [np.inf, 5],
        "max_effort": {"u2": 3},
        "setpoint": {"y1": 0.5},
        "max_error": {"y2": np.inf, "x3": 4},
        "noise_bound": [0.1] * 4 + [0.2] * 2,
    }
    spec = from_keywords(LOG, keywords)
    np.testing.assert_equal(vars(from_config(LOG, config)), vars(spec))
    np.testing.assert_equal(spec.noise_bound, [0.2] * 2 + [0.1] * 4)
