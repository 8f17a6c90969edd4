"""Files of earlier format versions keep opening whole. Never edit those in `stored/`."""

from pathlib import Path

import numpy as np
import yaml

from benchmarks.design.nonlinear import CartPoleParameters, cartpole_cost
from ddlqg_ros import Controller
from ddlqg_ros.runtime.gains import SHAPES
from ddlqg_ros.settings.config import load_config

STORED = Path(__file__).parent / "stored"


def test_gains_of_version_1_open_whole_and_still_balance():
    controller = Controller.load(STORED / "gains_v1.yaml")
    written = yaml.safe_load((STORED / "gains_v1.yaml").read_text(encoding="utf-8"))
    for name in SHAPES.keys() & written.keys():
        np.testing.assert_array_equal(getattr(controller.gains, name), written[name])
    assert cartpole_cost(CartPoleParameters(), controller, 0) < 0.1


def test_a_config_of_version_1_opens_and_names_those_gains_signals():
    config = load_config(STORED / "config_v1.yaml")
    gains = Controller.load(STORED / "gains_v1.yaml").gains
    assert tuple(map(config.signal, config.inputs + config.outputs)) == gains.inputs + gains.outputs
    assert config.rate == 1 / gains.dt
