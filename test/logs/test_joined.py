"""Several files on one clock."""

import json

import numpy as np
import pytest

from ddlqg_ros import DdlqgError, load_experiment
from ddlqg_ros.cli import main
from ddlqg_ros.law.gains_file import load_gains
from testbed.logs.savers import DT, GAIN, LAG, csv, motor

T, U, X, V = motor(600).values()
EPOCH = 1_700_000_000
STAMPS = EPOCH * 10**9 + 20_000_000 * np.arange(len(T))


def rostopic(folder, late=0):
    csv(folder / "cmd.csv", {"%time": STAMPS[late:] + 10**6, "field.linear.x": U[late:]})
    csv(folder / "speed.csv", {"%time": STAMPS, "field.twist.linear.x": V})
    return "cmd:linear.x", "speed:linear.x"


def bagpy(folder, late=0):
    csv(folder / "-robot-cmd_vel.csv", {"Time": EPOCH + T[late:] + 1e-3, "linear.x": U[late:]})
    csv(folder / "-robot-vel.csv", {"Time": EPOCH + T, "header.seq": range(len(T)), "linear.x": V})
    return "/robot/cmd_vel:linear.x", "/robot/vel:linear.x"


def ulog2csv(folder, late=0):
    stamps = 5_000_000 + 20_000 * np.arange(len(T))
    csv(folder / "log_actuator_outputs_0.csv", {"timestamp": stamps[late:], "output[0]": U[late:]})
    csv(folder / "log_wheel_0.csv", {"timestamp": stamps, "timestamp_sample": stamps - 9, "v": V})
    return "actuator_outputs:output[0]", "v"


@pytest.mark.parametrize("write", [rostopic, bagpy, ulog2csv])
@pytest.mark.parametrize("as_folder", [True, False])
def test_files_that_begin_at_different_times_are_joined_by_time(tmp_path, write, as_folder):
    names = write(tmp_path, late=37)
    paths = tmp_path if as_folder else sorted(tmp_path.iterdir())
    (tmp_path / "notes.txt").write_text("The floor was wet.")
    log = load_experiment(paths, *names)
    assert log.dt == pytest.approx(DT)
    np.testing.assert_array_equal(np.hstack([log.u, log.y]), np.c_[U, V][37:])


def designed(folder, paths, names, capsys):
    flags = ["--input", names[0], "--output", names[1], "--out", str(folder / "gains.yaml")]
    assert main(["synthesize", *map(str, paths), *flags, "--json"]) == 0
    gains = load_gains(folder / "gains.yaml")
    gain = gains.C @ np.linalg.solve(np.eye(len(gains.A)) - gains.A, gains.B)
    lag = -gains.dt / np.log(np.abs(np.linalg.eigvals(gains.A)).max())
    assert (gain.item(), lag) == pytest.approx((GAIN, LAG), rel=0.05)
    return json.loads(capsys.readouterr().out)["samples"]


@pytest.mark.parametrize("given", ["files", "folders"])
@pytest.mark.parametrize("runs", [1, 2])
def test_each_folder_is_one_recording(tmp_path, capsys, given, runs):
    folders = [tmp_path / f"run{number}" for number in range(runs)]
    for folder in folders:
        folder.mkdir()
        names = rostopic(folder)
    paths = folders if given == "folders" else sorted(tmp_path.glob("*/*"))
    assert designed(tmp_path, paths, names, capsys) == runs * len(T)


@pytest.mark.parametrize("as_folder", [True, False])
def test_files_that_each_hold_every_signal_stay_apart(tmp_path, capsys, as_folder):
    for seed in range(2):
        csv(tmp_path / f"run{seed}.csv", motor(600, seed))
    paths = [tmp_path] if as_folder else sorted(tmp_path.iterdir())
    assert designed(tmp_path, paths, ("voltage", "velocity"), capsys) == 1200


def test_the_case_of_one_file_for_each_topic(tmp_path, real_data, capsys):
    paths = sorted((real_data / "cases" / "one_csv_per_topic").iterdir())
    assert designed(tmp_path, paths, ("cmd:data", "speed:linear.x"), capsys) == 1000


@pytest.mark.parametrize(
    ("names", "time", "message"),
    [
        (("value", "b:value"), T, "'value' is in a and b"),
        (("a:value", "c:value"), T, "no 'c:value'"),
        (("a:value", "b:value"), T + 100, "not on one clock"),
        (("a:value", "b:value"), T % 6, "clock of b starts again"),
    ],
)
def test_what_cannot_be_joined_for_sure_is_refused(tmp_path, names, time, message):
    csv(tmp_path / "a.csv", {"time": T, "value": U})
    csv(tmp_path / "b.csv", {"time": time, "value": V})
    with pytest.raises(DdlqgError, match=message):
        load_experiment(tmp_path, *names)


def test_a_mistyped_topic_does_not_read_another_file(tmp_path):
    rostopic(tmp_path)
    with pytest.raises(DdlqgError, match=r"no '/sped:linear.x'"):
        load_experiment(tmp_path, "/cmd:linear.x", "/sped:linear.x")
