"""ULog, SysId, MATLAB, NumPy, Parquet and Excel, and the formats that are only named."""

import json
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from scipy.io import savemat

from ddlqg_ros import DdlqgError, Experiment, load_experiment, synthesize
from ddlqg_ros.logs.inspect.overview import overview_of
from ddlqg_ros.logs.options import ReadOptions
from testbed.logs import savers
from testbed.logs.savers import DT, SAVERS, motor

MOTOR = motor(400)
T, U, X, V = MOTOR.values()
BINARY = [name for name in SAVERS if name not in ("log.csv", "topics")]


def saved(folder, name, columns=MOTOR):
    if name.endswith("parquet"):
        pytest.importorskip("pyarrow")
    SAVERS[name][0](folder / name, columns)
    return folder / name


def loaded(path):
    suffix = SAVERS[path.name][1]
    return load_experiment(path, f"voltage{suffix}", [f"position{suffix}", f"velocity{suffix}"])


def assert_is_the_motor(log):
    assert (log.dt, log.breaks) == (pytest.approx(DT, rel=1e-9), ())
    np.testing.assert_allclose(np.hstack([log.u, log.y[:, -1:]]), np.c_[U, V], rtol=1e-14)


@pytest.mark.parametrize("name", SAVERS)
def test_every_format_gives_the_same_gains_and_guess(tmp_path, name):
    goal = {"max_error": [0.05, 1.0], "max_effort": 2.0, "method": "nominal"}
    log = loaded(saved(tmp_path, name))
    assert_is_the_motor(log)
    ours = synthesize(log, **goal).gains
    expected = synthesize(Experiment(U, np.c_[X, V], dt=DT), **goal).gains
    for key in ("A", "B", "C", "K", "L"):
        np.testing.assert_allclose(getattr(ours, key), getattr(expected, key), 1e-6, 1e-9)
    guess = overview_of(tmp_path / name, ReadOptions())
    stems = [[each.partition(":")[0] for each in names] for names in (guess.inputs, guess.outputs)]
    assert stems == [["voltage"], ["position", "velocity"]]


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("damage", ["empty", "cut", "garbled"])
def test_a_damaged_file_is_one_message_or_a_part_of_the_log(tmp_path, name, damage, capsys):
    path = saved(tmp_path, name)
    whole = path.read_bytes()
    kept = whole[: {"empty": 0, "cut": len(whole) // 2, "garbled": 140}[damage]]
    path.write_bytes(kept + b"\x9c" * 999 * (damage == "garbled"))
    if (name, damage) == ("log.ulg", "cut"):
        np.testing.assert_array_equal(loaded(path).y[:150, 1], V[:150])
    else:
        with pytest.raises(DdlqgError, match=name):
            loaded(path)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"t": T[:, None], "u": U[None], "y": np.c_[X, V], "Ts": DT}, ("u", "y[1]")),
        (
            {"run": {"time": T, "signals": [{"label": "v", "values": V}], "u": U}},
            ("run.u", "run.v"),
        ),
        ({"a": {"time": T, "u": U}, "b": {"time": T, "y": V}, "k": np.ones(9)}, ("a.u", "b.y")),
        ({"t": T, "u": U.astype(">f8"), "y": V, "note": "text", "z": 1j * V}, ("u", "y")),
    ],
)
def test_matlabs_matrices_and_structures(tmp_path, variables, names):
    savemat(tmp_path / "log.mat", variables)
    assert_is_the_motor(load_experiment(tmp_path / "log.mat", *names))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "log.npz", **MOTOR, extra=np.array([Trap()], dtype=object))
    log = loaded(tmp_path / "log.npz")
    assert_is_the_motor(log)
    assert "'extra' is left out" in log.notes[0]
    (tmp_path / "log.npz").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(DdlqgError, match="is a pickle"):
        loaded(tmp_path / "log.npz")


@pytest.mark.parametrize("kind", ["dates", "text", "durations"])
def test_parquets_lists_and_times(tmp_path, kind):
    pytest.importorskip("pyarrow")
    elapsed = pd.to_timedelta(20 * np.arange(len(T)), "ms")
    dates = pd.Timestamp("2024-03-31 23:59:58", tz="UTC") + elapsed
    time = {"dates": dates, "text": dates.astype(str), "durations": elapsed}[kind]
    columns = {"time": time, "action": list(U[:, None]), "state": list(np.c_[X, V]), "task": "lift"}
    pd.DataFrame(columns).to_parquet(tmp_path / "log.parquet")
    assert_is_the_motor(load_experiment(tmp_path / "log.parquet", "action[0]", "state[1]"))


def test_a_workbook_as_people_keep_it(tmp_path):
    book = Workbook()
    book.active.append(["Read me", "The motor was warm."])
    for title in ("Run 1", "Run 2"):
        sheet = book.create_sheet(title)
        for row in (["Bench test"], [], ["Time", "Voltage", "Speed"], ["ms", "V", "rad/s"]):
            sheet.append(row)
        for row in np.c_[20 * np.arange(len(T)), U, V].tolist():
            sheet.append(row)
    book["Run 2"]["C9"] = "=1/0"
    book["Run 2"]["C10"] = "oops"
    book.save(path := tmp_path / "log.xlsx")
    assert_is_the_motor(load_experiment(path, "Run 1:voltage", "Run 1:speed"))
    with pytest.raises(DdlqgError, match="'voltage' is in Run 1 and Run 2"):
        load_experiment(path, "voltage", "speed")
    with pytest.raises(DdlqgError, match=r"row 10.*'oops'"):
        load_experiment(path, "Run 2:voltage", "Run 2:speed")


def test_sysids_tests_are_stretches_even_if_their_clocks_overlap(tmp_path):
    rows = np.c_[T, U, -U, X, -X, V, -V, 0 * T, 0 * T]
    tests = {"slow-forward": rows[:300].tolist(), "fast-backward": rows[:100].tolist()}
    (tmp_path / "log.json").write_text(json.dumps(tests))
    log = load_experiment(tmp_path / "log.json", "right_voltage", "right_velocity")
    assert log.breaks == (300,)
    np.testing.assert_array_equal(log.y[:, 0], -np.r_[V[:300], V[:100]])


def test_the_swerve_drives_gain_is_that_of_its_steady_step(real_data):
    path = real_data / "hardware" / "swerve_sysid" / "swerve.json"
    log = load_experiment(path, "left_voltage", "left_velocity")
    gains = synthesize(log, max_error=0.1, max_effort=6.0).gains
    gain = gains.C @ np.linalg.solve(np.eye(len(gains.A)) - gains.A, gains.B)
    assert gain.item() == pytest.approx(10.33 / 7, rel=0.05)


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("log.mat", b"MATLAB 7.3 MAT-file", "'-v7'"),
        ("log", b"\x89HDF\r\n", "HDF5"),
        ("log.xls", b"\xd0\xcf\x11\xe0", "spreadsheet"),
        ("log.wpilog", b"WPILOG\0\1", "AdvantageScope"),
        ("log.txt", b"H Product:Blackbox", "blackbox_decode"),
        ("log.bin", b"\xa3\x95\x80", "ArduPilot"),
        ("log.zip", b"PK\3\4", "Unpack"),
        ("log.json", b'[{"time": 0}]', "is JSON"),
        ("log.json", b'{"time": 0}\n{"time": 1}', "is JSON"),
        ("log.ulg", b"version https://git-lfs", "git lfs pull"),
    ],
)
def test_any_other_format_is_named_with_its_way_out(tmp_path, name, start, words):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(DdlqgError, match=words):
        load_experiment(tmp_path / name, "u", "y")


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, "ddlqg_ros.logs.formats.parquet", raising=False)
    (tmp_path / "log.parquet").touch()
    with pytest.raises(DdlqgError, match="pip install pyarrow"):
        loaded(tmp_path / "log.parquet")


def zeros(start=b""):
    """Return a zlib stream that begins so, and grows to 512 MiB."""
    packer = zlib.compressobj(1)
    head = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    return head + (packer.compress(bytes(2**22)) + packer.flush(zlib.Z_FULL_FLUSH)) * 128


def write_bombs(folder):
    stream = zeros(struct.pack("<II", 14, 2**29))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    (folder / "a.mat").write_bytes(header + struct.pack("<II", 15, len(stream)) + stream)
    for name in ("a.npz", "a.xlsx"):
        with zipfile.ZipFile(folder / name, "w") as archive:
            archive.writestr("a.npy", b"0")
            archive.infolist()[0].file_size = 2**31 - 2
    with zipfile.ZipFile(folder / "lying.npz", "w") as archive, archive.open("a.npy", "w") as array:
        shape = {"descr": "<f8", "fortran_order": False, "shape": (2**34,)}
        np.lib.format.write_array_header_1_0(array, shape)
    nested = [b"a:uint64_t timestamp;b[60000] x;", b"b:c[60000] x;", b"c:float[60000] x;"]
    messages = [
        *(savers.ulog_message("F", each) for each in nested),
        savers.ulog_message("A", b"\0\0\0a"),
    ]
    (folder / "a.ulg").write_bytes(savers.ULOG_HEADER + b"".join(messages))
    for name in ("huge.ulg", "huge.json", "huge.mat"):
        with (folder / name).open("wb") as sparse:
            sparse.truncate(2**31)
    book = Workbook()
    book.active.cell(1_000_000, 16_000, 1.0)
    book.save(folder / "wide.xlsx")
    try:
        pd.DataFrame({"a": np.zeros(10_000_001, np.int8)}).to_parquet(folder / "a.parquet")
    except ImportError:
        return


REFUSE = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
from ddlqg_ros import DdlqgError, load_experiment
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        load_experiment(path, "u", "y")
    except DdlqgError as error:
        print(path.name, error)
print(pathlib.Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_what_is_too_large_is_refused_under_a_cap_on_memory(tmp_path):
    write_bombs(tmp_path)
    done = subprocess.run([sys.executable, "-c", REFUSE, tmp_path], capture_output=True, text=True)
    *messages, kilobytes = done.stdout.splitlines()
    assert len(messages) == len([*tmp_path.iterdir()]), done.stderr
    for message in messages:
        reason = {"a.ulg": "larger than any", "lying.npz": "Cannot read"}
        assert reason.get(message.split()[0], "limit") in message
    assert int(kilobytes) < 400_000
