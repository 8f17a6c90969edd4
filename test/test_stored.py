"""Files of earlier format versions keep opening whole. Never edit those in `stored/`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from tracking_gains import Loop

from ddlqg_ros import Controller
from ddlqg_ros.law.gains import SHAPES
from ddlqg_ros.settings.config import load_config
from testbed.design.nonlinear import CartPoleParameters, cartpole_cost

STORED = Path(__file__).parent / "stored"


def test_gains_of_version_1_open_whole_and_still_balance():
    controller = Controller.load(STORED / "gains_v1.yaml")
    written = yaml.safe_load((STORED / "gains_v1.yaml").read_text(encoding="utf-8"))
    for name in SHAPES.keys() & written.keys():
        np.testing.assert_array_equal(getattr(controller.gains, name), written[name])
    assert cartpole_cost(CartPoleParameters(), controller, 0) < 0.1


def commands_in_a_step_and_a_trajectory(path):
    loop = Loop(Controller.load(path)).run([(0.8, 0.5, -0.4)] * 100)
    loop.controller.follow([1, 2], [[0.6, 0.2, 0.0], [0.2, -0.3, 0.3]])
    return np.array(loop.run([None] * 120).rows)[::10, :3]


def test_gains_of_version_3_with_every_part_keep_their_commands():
    stored = json.loads((STORED / "commands_v3.json").read_text())
    found = commands_in_a_step_and_a_trajectory(STORED / "gains_v3.yaml")
    np.testing.assert_allclose(found, stored, atol=1e-7)


def test_a_config_of_version_1_opens_and_names_those_gains_signals():
    config = load_config(STORED / "config_v1.yaml")
    gains = Controller.load(STORED / "gains_v1.yaml").gains
    assert tuple(map(config.signal, config.inputs + config.outputs)) == gains.inputs + gains.outputs
    assert config.rate == 1 / gains.dt


def differences(old, new, place=""):
    """List where something lacks a key of the old, or has another value. More keys are fine."""
    if not isinstance(old, dict):
        return [] if new == pytest.approx(old, abs=1e-9) else [place]
    new = new if isinstance(new, dict) else {}
    return [
        found
        for key, value in old.items()
        for found in (
            differences(value, new[key], f"{place}/{key}") if key in new else [f"{place}/{key}"]
        )
    ]


def test_a_missing_key_and_a_changed_number_are_differences():
    old = {"a": {"b": [1.0], "c": {}}, "d": "text"}
    assert differences(old, {"a": {"b": [1 + 1e-8]}, "d": "text", "e": 1}) == ["/a/b", "/a/c"]


def test_a_program_of_the_first_release_gets_the_same_results():
    path = os.pathsep.join([str(STORED.parents[1]), os.environ.get("PYTHONPATH", "")])
    printed = subprocess.check_output(
        [sys.executable, STORED / "client_v1.py"], env=os.environ | {"PYTHONPATH": path}
    )
    released = json.loads((STORED / "client_v1.json").read_text())
    assert differences(released, json.loads(printed)) == []


def test_the_nodes_keep_their_interfaces_and_run_the_saved_state_of_version_1(tmp_path):
    from harness import Robot, lockstep, next_samples, statuses
    from rcl_interfaces.srv import ListParameters

    released = json.loads((STORED / "nodes_v1.json").read_text())
    del released["watchdog"]["subscribes"]["/samples"]  # It follows the lease.
    state = shutil.copytree(STORED / "state_v1", tmp_path / "state")
    with Robot(tmp_path, "linear", lockstep({"controller.state_dir": str(state)})) as robot:
        client, graph = robot.client, robot.client.node
        robot.start(*released)
        client.require("enable", True)
        saved = json.loads((state / "accepted_gains.json").read_text())
        shown = {slot: f"{g['verdict']} {g['data_hash'][:12]}" for slot, g in saved.items()}
        assert statuses(client)().gains == shown
        assert (
            list(client.get_parameters("controller", ["gains.K"])["gains.K"])
            == saved["active"]["K"][0]
        )
        assert np.abs(next_samples(client, 200).output).max() < 0.1

        def interfaces(node):
            lists = {
                "publishes": graph.get_publisher_names_and_types_by_node,
                "subscribes": graph.get_subscriber_names_and_types_by_node,
                "services": graph.get_service_names_and_types_by_node,
            }
            return {key: {k: v[0] for k, v in get(node, "/")} for key, get in lists.items()}

        for node, old in released.items():
            service = client.connect(f"{node}/list_parameters", ListParameters)
            call = service.call_async(ListParameters.Request())
            client.wait_until(call.done, "the parameters")
            assert set(old.pop("parameters")) <= set(call.result().result.names)
            client.wait_until(
                lambda node=node, old=old: not differences(old, interfaces(node)),
                f"all interfaces of the {node}",
            )
