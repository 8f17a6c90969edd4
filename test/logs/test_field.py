"""Logs as loggers really write them: on change, with two clocks, stalled or cut off."""

import numpy as np
import pandas as pd
import pytest
from log_files import INPUT, OUTPUTS, joints, simulate, traffic, write_bag

from ddlqg_ros import DdlqgError, Experiment, load_experiment, synthesize
from testbed.logs.savers import DT, csv, motor

T, U, _, V = motor().values()
U, COARSE = np.repeat(U[::8], 8), np.zeros(len(T))
for k in range(1, len(T)):
    COARSE[k] = 0.8 * COARSE[k - 1] + 0.4 * U[k - 1]
COARSE = np.rint(4 * COARSE) / 4


def loaded(folder, columns, **keywords):
    csv(folder / "log.csv", columns)
    return load_experiment(folder / "log.csv", "u", "y", **keywords)


def on_change(values):
    return np.where(np.diff(values, prepend=np.nan) == 0, np.nan, values)


@pytest.mark.parametrize("form", ["empty cells", "no rows", "whole rows"])
def test_values_that_are_logged_on_change_are_held(tmp_path, form):
    frame = pd.DataFrame({"time": T, "u": on_change(U), "y": on_change(COARSE)})
    if form != "empty cells":
        frame = frame.dropna(thresh=2)
    log = loaded(tmp_path, frame.ffill() if form == "whole rows" else frame)
    assert (log.dt, log.breaks, len(log) > 980) == (pytest.approx(DT), (), True)
    np.testing.assert_array_equal(np.hstack([log.u, log.y]), np.c_[U, COARSE][: len(log)])


@pytest.mark.parametrize("values", [V, COARSE], ids=["fine", "coarse"])
def test_lost_samples_are_not_taken_for_that(tmp_path, values):
    is_lost = np.random.default_rng(0).random(len(T)) < 0.15
    log = loaded(tmp_path, {"time": T, "u": U, "y": np.where(is_lost, np.nan, values)})
    assert "only on change" not in " ".join(log.notes)


@pytest.mark.parametrize("names", [("t", "ros_timestamp"), ("sim_time", "time")])
def test_of_two_time_columns_the_steady_one_is_taken_and_named(tmp_path, names):
    arrivals = np.maximum.accumulate(50 + T + np.random.default_rng(0).exponential(DT / 2, len(T)))
    log = loaded(tmp_path, {names[1]: arrivals, "u": U, "y": V, names[0]: T})
    assert (len(log), log.dt) == (len(T), pytest.approx(DT))
    assert f"taken from {names[0]!r}, not {names[1]!r}" in log.notes[0]


def test_a_row_index_or_a_sample_period_is_no_time(tmp_path):
    for columns in ({"n": range(len(T))}, {"Ts": DT}):
        with pytest.raises(DdlqgError, match=r"no time column.*--rate"):
            loaded(tmp_path, columns | {"u": U, "y": V})


def test_steps_of_microseconds_are_seconds(tmp_path):
    assert loaded(tmp_path, {"time": T / 4000, "u": U, "y": V}).dt == pytest.approx(5e-6)


@pytest.mark.parametrize("headers_stall_at", [None, 280, 300])
def test_a_stall_is_a_gap_and_no_simulation(tmp_path, headers_stall_at):
    u, y = simulate(500)
    messages = []
    for index, (topic, stamp, message) in enumerate(traffic(u, y)):
        tick = index // 2
        if topic != "/cmd" and headers_stall_at and tick >= headers_stall_at:
            message = joints(stamp + 30 * 10**9, cart=y[tick, 0], pole=y[tick, 1])
        messages.append((topic, stamp + 30 * 10**9 * (tick >= 300), message))
    log = load_experiment(write_bag(tmp_path / "bag", messages), INPUT, OUTPUTS)
    assert log.breaks == (headers_stall_at or 300,)
    assert "simulation" not in " ".join(log.notes)
    np.testing.assert_array_equal(np.hstack([log.u, log.y]), np.hstack([u, y]))


@pytest.mark.parametrize("kept", [60, 20_000])
def test_an_mcap_file_that_ends_in_its_first_chunk(tmp_path, kept):
    u, y = simulate(300)
    (path,) = write_bag(tmp_path / "bag", traffic(u, y), "MCAP").glob("*.mcap")
    path.write_bytes(path.read_bytes()[:kept])
    if kept < 100:
        with pytest.raises(DdlqgError, match="cut off"):
            load_experiment(path, INPUT, OUTPUTS)
        return
    log = load_experiment(path, INPUT, OUTPUTS)
    assert len(log) > 50
    np.testing.assert_array_equal(log.y, y[: len(log)])
    assert "cut off" in log.notes[0]


def test_a_design_mentions_spikes():
    spiky = motor()["velocity"] + 20 * (np.arange(len(T)) % 400 == 399)
    design = synthesize(Experiment(motor()["voltage"], spiky, dt=DT))
    assert [each.signals for each in design.findings if each.kind == "spikes"] == [["y1"]]


@pytest.mark.parametrize(
    ("path", "names", "samples", "rate", "stretches"),
    [
        ("two_time_columns/two_clocks.csv", ("command", "speed"), 3000, 100, 1),
        ("sensor_on_change/on_change_coarse.csv", ("voltage", "speed"), 2000, 50, 1),
        ("stall_called_simulation", ("/cmd:data", "/s:vector.x"), 500, 10, 2),
        ("cut_mcap/cutm.mcap", ("/cmd:data", "/s:velocity[a]"), 854, 50, None),
        ("unknown_format_message/no_header.csv", ("column2", "column3"), 1000, 50, 1),
        ("tiny_time_step/fast.csv", ("voltage", "speed"), 2000, 200_000, 1),
    ],
)
def test_the_cases(real_data, path, names, samples, rate, stretches):
    log = load_experiment(real_data / "cases" / path, *names)
    assert (len(log), 1 / log.dt) == (pytest.approx(samples, abs=5), pytest.approx(rate))
    assert stretches in (None, len(log.segments()))
