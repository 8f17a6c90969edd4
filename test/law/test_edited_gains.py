"""Edited gains lose their certificate, and unsound ones are refused, wherever they are used."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from ddlqg_ros import Controller, DdlqgError, Experiment, synthesize, to_control
from ddlqg_ros.cli import main
from ddlqg_ros.law.gains_file import from_document, load_gains, save_gains, to_document
from ddlqg_ros.runtime.controllers.store import Store
from ddlqg_ros.simulation.plant import LinearModel
from testbed.design.linear import reactor_design
from testbed.plants import fleet
from testbed.runtime.rig import model_gains

STORED = Path(__file__).parents[1] / "stored" / "gains_v1.yaml"
IN_THE_LOOP = ["K", "L", "A", "B", "C", "innovation_gain", "integral_gain", "setpoint_gain", "dt"]
JUDGED = [*IN_THE_LOOP, "filter_gain", "input_offset", "input_max", "recorded_max", "delay_margin"]


def document(version):
    return yaml.safe_load(STORED.read_text()) if version == 1 else to_document(load_gains(STORED))


def as_version_1(gains):
    return {k: v for k, v in to_document(gains).items() if k != "digest"} | {"version": 1}


def nudged(content, key, factor=0.999):
    """Change the largest entry of one array."""
    values = np.array(content[key])
    values.flat[np.abs(values).argmax()] *= factor
    return content | {key: values.tolist()}


def is_demoted(gains):
    return gains.verdict == "uncertified" and "changed after" in " ".join(gains.reasons)


@pytest.fixture
def write(tmp_path):
    def write(content, **style):
        (tmp_path / "gains.yaml").write_text(yaml.safe_dump(content, **style))
        return tmp_path / "gains.yaml"

    return write


@pytest.mark.parametrize(
    ("version", "key"), [(1, k) for k in IN_THE_LOOP] + [(2, k) for k in JUDGED]
)
def test_one_changed_number_loses_the_certificate_for_good(write, version, key):
    path = write(nudged(document(version), key))
    gains = Controller.load(path).gains
    assert is_demoted(gains)
    assert "proved" not in " ".join(gains.reasons)
    save_gains(gains, path)
    assert is_demoted(load_gains(path))


def test_other_edits_that_bear_on_the_verdict_lose_it():
    whole = document(2)
    flipped = [whole["inputs"][0] | {"scales": [-1.0]}]
    promoted = to_document(replace(load_gains(STORED), verdict="uncertified"))
    for edited in (
        whole | {"input_rate": [10]},
        whole | {"inputs": flipped},
        whole | {"digest": None},
        promoted | {"verdict": "certified"},
        nudged(whole, "input_max") | {"version": 1},
    ):
        assert is_demoted(from_document(edited, "it"))


@pytest.mark.parametrize("version", [1, 2])
def test_another_writer_another_name_and_another_safe_command_are_no_edit(write, version):
    def rewritten(text):
        number = float(f"{float(text):.15g}")
        return int(number) if number.is_integer() else number

    content = json.loads(json.dumps(document(version)), parse_float=rewritten)
    content["outputs"][0] |= {"name": "position", "fields": ["odom:x"]}
    gains = load_gains(write(content | {"safe_command": [1]}, sort_keys=True, canonical=True))
    assert (gains.verdict, list(gains.reasons)) == ("certified", document(1)["reasons"])


def test_version_1_migrates_with_all_its_content(tmp_path):
    save_gains(load_gains(STORED), tmp_path / "new.yaml")
    new = yaml.safe_load((tmp_path / "new.yaml").read_text())
    assert len(new.pop("digest")) == 64
    assert new == document(1) | {"version": 3, "tracking": {}}


def test_a_stored_file_of_version_2_keeps_its_certificate():
    assert load_gains(STORED.with_name("gains_v2.yaml")).verdict == "certified"


@pytest.mark.parametrize("method", ["robust", "nominal", "paper"])
@pytest.mark.parametrize("noise", [0.0, 0.005])
def test_designs_of_each_method_pass_as_version_1_until_edited(method, noise):
    for samples in (60, 200):
        design = reactor_design(samples, noise, 0, method=method)
        gains = from_document(as_version_1(design.gains), "it")
        assert (gains.verdict, list(gains.reasons)) == (design.verdict, design.reasons)
    assert design.verdict == "certified"
    assert is_demoted(from_document(as_version_1(gains) | {"K": (0.9 * gains.K).tolist()}, "it"))


def test_the_rounding_between_two_separate_axes_is_no_edit_of_version_1():
    u, x = np.random.default_rng(0).uniform(-1, 1, (300, 2)), np.zeros((300, 2))
    for t in range(299):
        x[t + 1] = [0.9, 0.5] * x[t] + u[t]
    gains = synthesize(Experiment(u, x, x), integral=True).gains
    assert from_document(as_version_1(gains), "it").verdict == "certified"


def test_the_filter_form_shows_an_edit_of_version_1_that_has_no_delay_margin():
    log = fleet.member("oven").record(500, 0)
    noises = {"process_noise": 1e-4, "measurement_noise": 1.0}
    gains = synthesize(Experiment(log.u, log.y, log.x), **noises).gains
    assert np.isinf(gains.delay_margin)
    assert not is_demoted(from_document(as_version_1(gains), "it"))
    assert is_demoted(from_document(nudged(as_version_1(gains), "L", 0.9), "it"))


def test_edits_in_python_lose_the_certificate():
    gains = load_gains(STORED)
    assert replace(gains, safe_command=[1.0]).verdict == "certified"
    assert is_demoted(replace(gains, K=0.9 * gains.K))
    assert replace(gains, K=0.9 * gains.K, verdict="rejected").verdict == "rejected"
    gains.K[:] *= 0.9
    assert is_demoted(Controller(gains).gains)


@pytest.mark.parametrize("version", [1, 2])
def test_saved_state_is_checked_like_a_file(tmp_path, version):
    store, whole = Store(tmp_path), document(version)
    store.path.write_text(json.dumps({"active": nudged(whole, "L"), "previous": whole}))
    active, previous = store.load()
    store.close()
    assert is_demoted(active)
    assert previous.verdict == "certified"


@pytest.mark.parametrize("to", ["cpp", "npz", "mat"])
def test_an_export_says_that_the_gains_were_edited(write, tmp_path, capsys, to):
    path, out = write(nudged(document(2), "K", 0.9)), tmp_path / "out"
    assert main(["export", str(path), "--to", to, "--out", str(out)]) == 0
    assert "changed after" in capsys.readouterr().out
    if to == "npz":
        assert np.load(out)["verdict"] == "uncertified"
    elif to == "cpp":
        assert '"uncertified"' in out.read_text()


@pytest.mark.parametrize("version", [1, 2])
def test_a_negated_gain_is_refused_everywhere(write, tmp_path, capsys, version):
    gains, out = load_gains(STORED), tmp_path / "out"
    path = write(document(version) | {"K": (-gains.K).tolist()})
    holder = Controller(gains)
    holder.gains = negated = replace(gains, K=-gains.K)
    for use in (
        lambda: Controller.load(path),
        lambda: Controller(negated),
        lambda: to_control(path),
        lambda: to_control(holder),
        lambda: save_gains(negated, out),
    ):
        with pytest.raises(DdlqgError, match="do not stabilise"):
            use()
    exports = [["export", path, "--to", to, "--out", out] for to in ("cpp", "npz", "mat")]
    for command in (*exports, ["check", path, "log.csv"]):
        assert main(list(map(str, command))) == 2
        assert "do not stabilise" in capsys.readouterr().err
    assert not out.exists()


def test_a_slow_divergence_at_a_high_rate_is_no_free_mode():
    wheel = LinearModel(*np.reshape([1.0, 0.001, 1.0, 1.0, 1.0], (5, 1, 1)))
    gains = model_gains(wheel, 0.001, max_effort=0.5)
    assert 1 < (gains.A - gains.B @ gains.K).item() < 1.001
    with pytest.raises(DdlqgError, match="do not stabilise"):
        Controller(replace(gains, K=-gains.K))
    Controller(replace(gains, A=[[1.0005]], K=[[0.0]], innovation_gain=[[0.0]]))
