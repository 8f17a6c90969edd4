"""The python-control system, and the export command with its other formats."""

import re
from pathlib import Path

import numpy as np
import pytest
from exported import compile_cpp, random_gains
from scipy.io import loadmat

from ddlqg_ros import Controller, to_control
from ddlqg_ros.cli import main
from ddlqg_ros.errors import SettingError
from ddlqg_ros.law.gains_file import save_gains
from ddlqg_ros.signals.signal import Signal

NAMES = ["/imu:orientation.pitch", "/imu:orientation/pitch", "θ"]


@pytest.fixture
def gains():
    outputs = tuple(Signal(name, (f"y{k}",), (1.0,)) for k, name in enumerate(NAMES))
    return random_gains(outputs=outputs, input_min=[-np.inf] * 2, input_max=[np.inf] * 2)


@pytest.fixture
def path(gains, tmp_path):
    save_gains(gains, tmp_path / "gains.yaml")
    return tmp_path / "gains.yaml"


def export(path, *flags):
    return main(["export", str(path), *map(str, flags)])


def assert_is_the_running_law(gains, A, B, C, D):
    controller, state = Controller(gains), np.zeros(len(A))
    for y in np.random.default_rng(0).normal(0, 0.1, (20, 3)):
        running = controller.step(gains.output_offset + y) - gains.input_offset
        np.testing.assert_allclose(C @ state + D @ y, running, atol=1e-9)
        state = A @ state + B @ y


def test_python_control_gets_the_running_law_and_closes_a_stable_loop(gains, path):
    control = pytest.importorskip("control")
    law, model = to_control(path), to_control(Controller(gains), "model")
    assert_is_the_running_law(gains, law.A, law.B, law.C, law.D)
    assert law.dt == model.dt == gains.dt
    assert law.input_labels == ["imu_orientation_pitch", "imu_orientation_pitch_", "θ"]
    assert np.abs(control.feedback(model, law, sign=+1).poles()).max() < 1
    with pytest.raises(SettingError, match="Did you mean 'model'"):
        to_control(path, "modle")


def test_npz_holds_the_running_law_and_needs_no_pickle(gains, path, tmp_path):
    assert export(path, "--to", "npz", "--out", tmp_path / "out.npz") == 0
    with np.load(tmp_path / "out.npz", allow_pickle=False) as stored:
        stored = dict(stored)
    assert_is_the_running_law(gains, *(stored[name] for name in ("Ac", "Bc", "Cc", "Dc")))
    assert stored["output_names"].tolist() == NAMES
    assert stored["K"].tolist() == gains.K.tolist()


def test_mat_holds_the_running_law_with_columns_and_cells(gains, path, tmp_path):
    assert export(path, "--to", "mat", "--out", tmp_path / "out.mat") == 0
    stored = loadmat(tmp_path / "out.mat")
    assert_is_the_running_law(gains, *(stored[name] for name in ("Ac", "Bc", "Cc", "Dc")))
    assert [cell.item() for cell in stored["output_names"].flat] == NAMES
    assert stored["input_offset"].shape == (2, 1)
    assert stored["dt"].item() == gains.dt


def test_the_flags_choose_the_namespace_and_the_precision(path, tmp_path):
    out = tmp_path / "new" / "arm.hpp"
    assert export(path, "--to", "cpp", "--out", out, "--name", "arm", "--precision", "float") == 0
    assert {"namespace ddlqg_arm {", "using Real = float;"} <= set(out.read_text().splitlines())


def test_the_gains_file_is_never_overwritten(path, tmp_path, capsys):
    before = path.read_bytes()
    (tmp_path / "link.hpp").symlink_to(path)
    assert export(path, "--to", "cpp", "--out", tmp_path / "link.hpp") == 2
    assert "overwrite" in capsys.readouterr().err
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (lambda text: text.replace("uncertified", "rejected"), ["--to", "npz"], "rejected"),
        (lambda text: text[:400], ["--to", "cpp"], "gains"),
        (str, ["--to", "mat", "--precision", "float"], "only to --to cpp"),
    ],
)
def test_a_refusal_leaves_the_old_export(spoil, flags, message, path, tmp_path, capsys):
    path.write_text(spoil(path.read_text()))
    (tmp_path / "out").write_text("old")
    assert export(path, *flags, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "old"


def test_the_manuals_commands_and_snippets_run(path, monkeypatch, capsys):
    pytest.importorskip("control")
    page = (Path(__file__).parents[2] / "docs/export.md").read_text()
    blocks = dict(re.findall(r"```([\w+]+)\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(path.parent)
    for line in blocks["sh"].splitlines():
        assert main(line.split()[1:]) == 0
    exec(blocks["python"], {})
    assert float(capsys.readouterr().out.splitlines()[-1]) < 1
    Path("snippet.cpp").write_text(blocks["cpp"])
    compile_cpp("-fsyntax-only", "snippet.cpp")
