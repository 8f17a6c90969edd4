"""One experiment, saved in every form of bag, loads as the same numbers."""

import shutil
import sqlite3
import struct

import numpy as np
import pytest
from log_files import (
    EPOCH,
    INPUT,
    MS,
    OUTPUTS,
    PERIOD,
    assert_same,
    joints,
    make,
    numbers,
    simulate,
    traffic,
    write_bag,
    write_ros1_bag,
)
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ddlqg_ros import DdlqgError, load_experiment, synthesize
from ddlqg_ros.errors import LogError, SignalError
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.signals.signal import Signal

U, Y = simulate()
MESSAGES = traffic(U, Y)


def load(path, **keywords):
    return load_experiment(path, [INPUT], OUTPUTS, **keywords)


def only_file(bag):
    (file,) = (file for file in bag.iterdir() if file.name != "metadata.yaml")
    return file


def change_database(bag, script):
    database = sqlite3.connect(only_file(bag))
    database.executescript(script)
    database.close()


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
def test_folder_bare_file_and_folder_without_metadata(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", MESSAGES, storage, compression)
    for path in (bag, bag / "metadata.yaml", only_file(bag)):
        assert_same(load(path), U, Y)
    (bag / "metadata.yaml").unlink()
    assert_same(load(bag), U, Y)
    assert load(bag).notes == ()


def test_compressed_chunks_give_the_gains_of_the_arrays(tmp_path):
    loaded = load(write_bag(tmp_path / "bag", MESSAGES, "MCAP", "STORAGE"))
    expected = synthesize(Experiment(U, Y, dt=0.02), method="nominal")
    np.testing.assert_allclose(synthesize(loaded, method="nominal").K, expected.K, rtol=1e-6)


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros1(tmp_path, compression):
    store = get_typestore(Stores.ROS1_NOETIC)
    bag = write_ros1_bag(tmp_path / "old.bag", traffic(U, Y, store=store), store, compression)
    assert_same(load(bag), U, Y)


def test_a_split_bag_is_read_in_the_order_of_its_counter(tmp_path):
    (tmp_path / "bag").mkdir()
    for part, first in enumerate(range(0, len(MESSAGES), 35)):
        piece = write_bag(tmp_path / f"piece{part}", MESSAGES[first : first + 35], "MCAP")
        only_file(piece).rename(tmp_path / "bag" / f"run_{part}.mcap")
    experiment = load(tmp_path / "bag")
    assert_same(experiment, U, Y)
    assert experiment.notes == ()


def test_a_folder_of_unrelated_bags_is_refused(tmp_path):
    for name in ("monday", "tuesday"):
        only_file(write_bag(tmp_path / name, MESSAGES)).rename(tmp_path / f"{name}.db3")
    with pytest.raises(LogError, match="several bags"):
        load(tmp_path)


def test_an_old_bag_with_unknown_types_in_a_folder_with_an_odd_name(tmp_path):
    bag = write_bag(tmp_path / "bag", MESSAGES)
    change_database(
        bag,
        """DROP TABLE message_definitions; DROP TABLE schema;
        INSERT INTO topics VALUES (9, '/odd', 'odd_msgs/msg/Odd', 'cdr', '', '');
        INSERT INTO messages VALUES (NULL, 9, 5, x'00');
        UPDATE topics SET type = replace(type, '/msg/', '/');""",
    )
    bag = bag.rename(tmp_path / "100% #1?")
    assert_same(load(bag), U, Y)
    with pytest.raises(LogError, match="no usable definition of the type odd_msgs/msg/Odd"):
        load_experiment(bag, [INPUT], ["/odd:value"])


def test_a_custom_type_is_read_from_the_bag_or_from_the_workspace(tmp_path, monkeypatch):
    text = "uint8 IDLE=0\nfloat32 volts\nint32[2] ticks\n"
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(text, "my_msgs/msg/Motor"))
    messages = [
        ("/m", k * PERIOD, make("my_msgs/Motor", store, volts=k % 3, ticks=np.int32([0, k])))
        for k in range(20)
    ]
    bag = write_bag(tmp_path / "bag", messages, store=store)
    expected = np.arange(20.0)[:, None]
    assert_same(load_experiment(bag, "/m:volts", "/m:ticks[1]"), expected % 3, expected)
    change_database(bag, "DELETE FROM message_definitions")
    (tmp_path / "share/my_msgs/msg").mkdir(parents=True)
    (tmp_path / "share/my_msgs/msg/Motor.msg").write_text(text)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert_same(load_experiment(bag, "/m:volts", "/m:ticks[1]"), expected % 3, expected)


def test_slack_after_a_message_is_ignored_and_a_broken_message_is_lost(tmp_path):
    bag = write_bag(tmp_path / "bag", MESSAGES)
    change_database(bag, "UPDATE messages SET data = CAST(data || x'5a7f0000203c9e60' AS BLOB)")
    assert_same(load(bag), U, Y)
    change_database(bag, "UPDATE messages SET data = substr(data, 1, 30) WHERE id = 101")
    experiment = load(bag)
    assert experiment.breaks == (50, 51)
    assert "1 messages do not match" in experiment.notes[0]


def spread(k, stamp):
    """Each joint in a message of its own, beside messages with other joints and empty arrays."""
    empty = joints(stamp, cart=0.0)
    empty.position = np.zeros(0)
    yield "/joint_states", stamp, joints(stamp, wheel=7.0, cart=Y[k, 0])
    yield "/joint_states", stamp + 1000, empty
    yield "/joint_states", stamp + 2000, joints(stamp, pole=Y[k, 1])
    yield "/cmd", stamp + MS, numbers(U[k])


def reordered(k, stamp):
    positions = [("cart", Y[k, 0]), ("pole", Y[k, 1])]
    yield "/joint_states", stamp, joints(stamp, **dict(positions[:: 1 if k % 3 else -1]))
    yield "/cmd", stamp, numbers(U[k])


def simulated_time(k, stamp):
    wall = EPOCH + int(3.1 * k * PERIOD + 5 * PERIOD * np.sin(k / 9)) + 10**10 * (k > 90)
    yield "/joint_states", wall, joints(k * PERIOD, cart=Y[k, 0], pole=Y[k, 1])
    yield "/cmd", wall + MS, numbers(U[k])


def no_header_stamps(k, stamp):
    yield "/joint_states", stamp, joints(0, cart=Y[k, 0], pole=Y[k, 1])
    yield "/cmd", stamp + 19 * MS, numbers(U[k])


def duplicates(k, stamp):
    for delay in (0, 0, 300_000)[: 1 + k % 3]:
        yield "/joint_states", stamp + delay, joints(stamp, cart=Y[k, 0], pole=Y[k, 1])
    yield from [("/cmd", stamp + MS, numbers(U[k]))] * (1 + k % 2)


def written_out_of_order(k, stamp):
    k = k ^ 1 if 20 <= k < 40 else k
    yield from reversed(MESSAGES[2 * k : 2 * k + 2])


def one_late_message(k, stamp):
    late = 25 * MS * (k == 70)
    yield "/joint_states", stamp + late, joints(stamp, cart=Y[k, 0], pole=Y[k, 1])
    yield "/cmd", stamp + MS, numbers(U[k])


def faster_sensor(k, stamp):
    yield from MESSAGES[2 * k : 2 * k + 2]
    for later in (stamp + 5 * MS, stamp + 10 * MS, stamp + 15 * MS):
        yield "/joint_states", later, joints(later, cart=9.0, pole=9.0)


def faster_commands(k, stamp):
    yield MESSAGES[2 * k]
    yield from (("/cmd", stamp + MS + delay * MS, numbers(U[k])) for delay in (0, 5, 10, 15))


@pytest.mark.parametrize(
    "form",
    [
        spread,
        reordered,
        simulated_time,
        no_header_stamps,
        duplicates,
        written_out_of_order,
        one_late_message,
        faster_sensor,
        faster_commands,
    ],
)
def test_lossless_ways_to_publish(tmp_path, form):
    messages = [message for k in range(len(U)) for message in form(k, EPOCH + k * PERIOD)]
    assert_same(load(write_bag(tmp_path / "bag", messages)), U, Y)


@pytest.mark.parametrize("speed", [1, 0.3])
def test_stamped_commands_and_sensors_that_arrive_in_any_order(tmp_path, speed):
    random, messages = np.random.default_rng(0), []
    for k in range(len(U)):
        sensed, sent = EPOCH + (k + random.uniform(0, 0.9, 2)) * PERIOD / speed
        messages.append(("/joint_states", sensed, joints(k * PERIOD, cart=Y[k, 0], pole=Y[k, 1])))
        messages.append(("/goal", sent, joints(k * PERIOD, motor=U[k, 0])))
    bag = write_bag(tmp_path / "bag", messages)
    assert_same(load_experiment(bag, "/goal:position[motor]", OUTPUTS), U, Y)


def test_commands_in_bursts_or_as_slow_reminders_are_held(tmp_path):
    u, y = simulate(u=U[:8].repeat(50, axis=0))
    messages = traffic(u, y, lag=0)
    for name, sent in (("bursts", 8), ("reminders", 1)):
        kept = [m for i, m in enumerate(messages) if i % 2 == 0 or i // 2 % 50 < sent]
        assert_same(load(write_bag(tmp_path / name, kept)), u, y)


def test_one_topic_written_after_the_other(tmp_path):
    assert_same(load(write_bag(tmp_path / "bag", MESSAGES[1::2] + MESSAGES[::2], "MCAP")), U, Y)


@pytest.mark.parametrize("lag", [0, MS, 12 * MS])
@pytest.mark.parametrize(
    "levels",
    [
        np.random.default_rng(1).choice([-1.0, 1.0], 200),
        np.repeat([1.0, -1.0] * 10, 10),
        np.repeat([0.0, 1.0, 0.5], [50, 70, 80]),
        np.repeat(np.random.default_rng(2).normal(size=200), [1, 1, 2, 9] * 50)[:200],
        np.repeat(U[:, 0], np.random.default_rng(4).integers(3, 7, 200))[:200],
        np.repeat(U[:, 0], np.random.default_rng(5).integers(4, 6, 200))[:200],
        np.repeat(U[:, 0], [4, 2] * 100)[:200],
        np.clip(np.random.default_rng(3).normal(size=200), -1, 1),
    ],
    ids=["prbs", "square", "steps", "uneven", "3 to 6", "4 or 5", "4 and 2", "saturated"],
)
def test_commands_sent_only_on_change(tmp_path, levels, lag):
    u, y = simulate(u=levels[:, None])
    changed = np.diff(levels, prepend=np.nan) != 0
    messages = [m for i, m in enumerate(traffic(u, y, lag)) if i % 2 == 0 or changed[i // 2]]
    assert_same(load(write_bag(tmp_path / "bag", messages)), u, y)


def test_weighted_sums_of_sensors_and_shared_command_fields(tmp_path):
    common, turn = U[:, 0], U[::-1, 0]
    wheels = np.column_stack([common + turn, turn - common])
    bag = write_bag(tmp_path / "bag", traffic(wheels, Y))
    both = ("/cmd:data[0]", "/cmd:data[1]")
    inputs = [Signal("common", both, (1.0, -1.0)), Signal("turn", both, (1.0, 1.0), offset=0.5)]
    mean = Signal("mean", tuple(OUTPUTS), (0.5, -0.5), offset=2.0)
    experiment = load_experiment(bag, inputs, [mean])
    assert_same(experiment, np.column_stack([common, turn - 0.5]), Y @ [[0.5], [-0.5]] + 2)
    assert "only to within" in load_experiment(bag, inputs[:1], [mean]).notes[0]


def test_a_gap_splits_and_a_restarted_clock_splits(tmp_path):
    gap = load(write_bag(tmp_path / "gap", MESSAGES[:100] + MESSAGES[112:]))
    np.testing.assert_array_equal(gap.y, np.delete(Y, range(50, 56), axis=0))
    assert gap.breaks == (50,)
    twice = load(write_bag(tmp_path / "twice", MESSAGES + MESSAGES[:100]))
    np.testing.assert_array_equal(np.c_[twice.u, twice.y], np.c_[U, Y][np.r_[:200, :50]])
    assert twice.breaks == (200,)


def test_a_simulation_that_was_reset(tmp_path):
    messages = traffic(U, Y)
    for k in range(len(U)):
        messages[2 * k][2].header = joints(k % 120 * PERIOD).header
    experiment = load(write_bag(tmp_path / "bag", messages))
    np.testing.assert_array_equal(np.c_[experiment.u, experiment.y], np.c_[U, Y])
    assert experiment.breaks == (120,)


def test_nan_and_a_stray_header_count_as_lost(tmp_path):
    messages = traffic(U, Y)
    messages[60][2].position[1] = np.nan
    messages[200][2].header = joints(0).header
    experiment = load(write_bag(tmp_path / "bag", messages))
    assert experiment.breaks == (30, 31, 100, 101)
    np.testing.assert_array_equal(experiment.u, U)
    np.testing.assert_array_equal(np.delete(experiment.y - Y, [30, 100], axis=0), 0)


def test_a_late_sensor_keeps_its_delay_unless_the_headers_are_asked_for(tmp_path):
    late = [(topic, stamp + 30 * MS * (topic != "/cmd"), m) for topic, stamp, m in MESSAGES]
    bag = write_bag(tmp_path / "bag", late)
    assert_same(load(bag), U[2:], Y[:-2])
    assert_same(load(bag, clock="header"), U, Y)


def test_crop_and_rate(tmp_path):
    bag = write_bag(tmp_path / "bag", MESSAGES)
    assert_same(load(bag, start=1, end=2), U[50:101], Y[50:101])
    assert_same(load(bag, rate=12.5), U.reshape(-1, 4, 1).mean(axis=1), Y[::4], dt=0.08)
    with pytest.raises(DdlqgError, match=r"run from 0 s to 3\.98 s"):
        load(bag, start=7060)


@pytest.mark.parametrize(
    ("wrong", "offered"),
    [
        ("/joint_state:position[pole]", "'/joint_states'"),
        ("/joint_states:position[Pole]", "'/joint_states:position[pole]'"),
        ("/joint_states:postion[pole]", "'position'"),
        ("/joint_states:position", "'/joint_states:position[cart]'"),
        ("/joint_states:velocity[pole]", "'/joint_states:position[pole]'"),
        ("/joint_states", "'/joint_states:position[cart]'"),
        ("/cmd:data[1]", "'/cmd:data[0]'"),
    ],
)
def test_a_wrong_name_lists_the_nearest(tmp_path, wrong, offered):
    with pytest.raises(SignalError) as caught:
        load_experiment(write_bag(tmp_path / "bag", MESSAGES[:20]), [INPUT], [wrong])
    assert offered in caught.value.remedy


def test_an_mcap_file_that_was_cut_off_gives_its_whole_messages(tmp_path):
    padding = [("/big", EPOCH + 100 * PERIOD, numbers(np.zeros(150_000)))]
    file = only_file(write_bag(tmp_path / "bag", MESSAGES[:200] + padding + MESSAGES[200:], "MCAP"))
    file.write_bytes(file.read_bytes()[:-15_000])
    experiment = load(file)
    assert 100 < len(experiment) < len(U)
    assert_same(experiment, U[: len(experiment)], Y[: len(experiment)])
    assert "cut off" in experiment.notes[0]


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
def test_a_database_left_in_mid_write_is_read_and_not_touched(tmp_path, mode):
    bag = write_bag(tmp_path / "bag", MESSAGES)
    database = sqlite3.connect(only_file(bag))
    database.executescript(f"PRAGMA journal_mode = {mode}; PRAGMA cache_size = 1;")
    database.execute("DELETE FROM messages WHERE id > 300")
    database.commit()
    database.execute("UPDATE messages SET data = zeroblob(2000)")
    crashed = shutil.copytree(bag, tmp_path / "crashed")
    database.close()
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    assert_same(load(crashed), U[:150], Y[:150])
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


@pytest.mark.parametrize("kind", ["SQLITE3", "MCAP", "ROS1"])
def test_damage_anywhere_gives_a_message_and_no_traceback(tmp_path, kind):
    if kind == "ROS1":
        store = get_typestore(Stores.ROS1_NOETIC)
        file = write_ros1_bag(tmp_path / "a.bag", traffic(U[:20], Y, store=store), store)
    else:
        file = only_file(write_bag(tmp_path / "bag", MESSAGES[:40], kind))
    whole, random, refused = file.read_bytes(), np.random.default_rng(0), 0
    for trial in range(24):
        at = int(random.integers(len(whole)))
        noise = struct.pack("<Q", int(random.integers(2**63)))
        file.write_bytes(whole[:at] + (noise + whole[at + 8 :] if trial % 2 else b""))
        try:
            load(file)
        except DdlqgError:
            refused += 1
    assert refused > 2


@pytest.mark.parametrize("axis", ["linear.x", "angular.z"])
def test_one_axis_of_the_neato_bag_keeps_the_sensors_rate(real_data, axis):
    bag = real_data / "bags/neato_square"
    experiment = load_experiment(bag, f"/cmd_vel:{axis}", f"/odom:twist.twist.{axis}")
    assert (experiment.dt, len(experiment)) == (0.1, 253)


def test_the_neato_bag(real_data):
    experiment = load_experiment(
        real_data / "bags/neato_square",
        ["/cmd_vel:linear.x", "/cmd_vel:angular.z"],
        ["/odom:twist.twist.linear.x", "/odom:pose.pose.orientation.yaw"],
    )
    assert experiment.dt == 0.1
    # Four sides of a metre, and four quarter turns: as commanded, and as measured.
    np.testing.assert_allclose(experiment.u.sum(axis=0) * 0.1, [4, 2 * np.pi], rtol=0.02)
    assert experiment.y[:, 0].sum() * 0.1 == pytest.approx(4, rel=0.02)
    assert experiment.y[-1, 1] == pytest.approx(2 * np.pi, rel=0.01)
    assert [signal.angle for signal in experiment.outputs] == [False, True]
