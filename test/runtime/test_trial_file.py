"""A trial along a trajectory that the user has saved."""

import time

import numpy as np
import pytest
import yaml

from ddlqg_ros import DdlqgError
from ddlqg_ros.runtime.activities.trial_file import read_path
from ddlqg_ros.runtime.activities.trial_route import describe_trial
from ddlqg_ros.runtime.requests import Requests
from ddlqg_ros.simulation.machines.linear import LinearPlant
from testbed.runtime.rig import SPRING
from testbed.runtime.scenarios import rig_for, spring_gains

DT = 0.05
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["drive"],
    "outputs": ["position"],
    "signals.drive.min": -10,
    "signals.drive.max": 10,
    "signals.position.source": "joint_states:position[slide]",
    "signals.position.min": -1,
    "signals.position.max": 1,
    "baseline.kp": 10.0,
    "baseline.ki": 15.0,
    "baseline.kd": 5.0,
    "trial.duration": 0.5,
}
TIMES, PLACES = [0.0, 2.0, 4.5], [0.2, 0.5, -0.3]
CSV = "time,slide\n0,0.2\n2,0.5\n4.5,-0.3\n"


def echo(last=None, names=("slide",), more=()):
    """Return the message as ``ros2 topic echo`` prints it, with changes to its last point."""
    points = [
        {
            "positions": [place],
            "velocities": [0.0],
            "accelerations": [],
            "effort": [],
            "time_from_start": {"sec": int(at), "nanosec": round(at % 1 * 1e9)},
        }
        for at, place in zip(TIMES, PLACES, strict=True)
    ]
    points[-1] |= last or {}
    header = {"stamp": {"sec": 1700000000, "nanosec": 0}, "frame_id": ""}
    message = {"header": header, "joint_names": list(names), "points": [*points, *more]}
    return yaml.safe_dump(message, sort_keys=False) + "---\n"


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder / name)


def spring(path):
    rig = rig_for(CONFIG | {"trial.trajectory": path}, LinearPlant(SPRING, DT, seed=0)).start()
    rig.supervisor.propose(spring_gains())
    return rig


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", CSV),
        ("a.CSV", "\ufeffslide;Time;\r\n0,2;0;\r\n0,5;2;\r\n-0,3;4,5;\r\n;;\r\n"),
        ("a.csv", '# the job\n,"t", "slide"\n0,0, .2\n\n1,2, 5e-1\n2,4.5, -.3'),
        ("a.tsv", CSV.replace(",", "\t").replace("\n", "\r")),
        ("a.yaml", echo()),
        ("a.txt", echo().encode("utf-16")),
    ],
)
def test_a_file_is_read_as_people_save_it(tmp_path, name, content):
    path = read_path(saved(tmp_path, name, content))
    assert path.names == ("slide",)
    assert (path.times.tolist(), path.motion[0, :, 0].tolist()) == (TIMES, PLACES)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", "", "has no points"),
        ("a.csv", CSV.encode("utf-16"), "not CSV text in UTF-8"),
        ("a.csv", CSV.replace("time", "when"), "no column named time"),
        ("a.csv", "time\n0\n1\n", "lacks slide"),
        ("a.csv", CSV.replace("slide", "slid"), "'slid' is no joint here"),
        ("a.csv", CSV.replace("0.5", "far"), "line 3 has 'far' for slide"),
        ("a.csv", CSV.replace("0.5", "0,5"), "line 3 has more cells"),
        ("a.csv", CSV.replace("0.5", "nan"), "hold nan at point 1"),
        ("a.csv", CSV.replace("4.5", "inf"), "time is not finite"),
        ("a.csv", CSV.replace("4.5", "1"), "times do not rise"),
        ("a.csv", CSV.replace("4.5", "4500"), "lasts 4500 s"),
        ("a.csv", CSV.replace("0.2", "20"), "Point 0 has position at 20"),
        ("a.csv", "t,slide\n0,0\n1,0.98\n1.5,0.99\n3,0\n", "leaves the envelope"),
        ("a.yaml", CSV, "is no JointTrajectory"),
        ("a.yaml", "points: [", "not valid YAML"),
        ("a.yaml", echo() + echo(), "holds 2 messages"),
        ("a.yaml", echo(more=["..."]), "--full-length"),
        ("a.yaml", echo(names=["slide", "lift"]), "has 1 positions for 2 joints"),
        ("a.yaml", echo({"velocities": [0.1]}), "End the trajectory at rest"),
        ("a.yaml", echo({"velocities": []}), "only one has velocities"),
        ("a.yaml", echo({"effort": [1.0]}), "has an effort"),
        ("a.yaml", echo({"time_from_start": 4.5}), "point 2 is malformed"),
    ],
)
def test_a_bad_file_is_refused_before_anything_moves(tmp_path, name, content, words):
    rig = spring(saved(tmp_path, name, content))
    for call in (rig.supervisor.begin_trial, lambda: describe_trial(rig.config)):
        with pytest.raises(DdlqgError, match=words if call == rig.supervisor.begin_trial else name):
            call()
    assert rig.supervisor.status().trial_state == ""


@pytest.mark.parametrize(("name", "content"), [("a.csv", CSV), ("a.yaml", echo())])
def test_both_go_to_the_first_point_follow_the_file_and_come_back(tmp_path, name, content):
    rig, targets = spring(saved(tmp_path, name, content)), []
    rig.supervisor.begin_trial()
    while rig.supervisor.activities.trial:
        rig.tick()
        targets.append(rig.loop.switcher.baseline.target[0])
    assert rig.supervisor.status().trial_state == "kept"
    starts = np.flatnonzero(np.isclose(targets, PLACES[0], rtol=0, atol=1e-9))
    assert len(starts) == 2
    for start in starts:
        assert np.array(targets)[start + np.array([0, 40, 90])] == pytest.approx(PLACES)
    assert targets[-1] == pytest.approx(0)
    assert np.abs(np.diff(targets)).max() < 1.0 * DT
    said = describe_trial(rig.config)
    assert f"between -0.3 and {max(targets):.2f}"[:-1] in said
    seconds = float(said.partition("takes ")[2].split()[0])
    assert seconds == pytest.approx(len(targets) * DT, abs=1.0)


def test_a_trial_that_is_stopped_while_its_file_is_read_never_begins(tmp_path):
    rig = spring(saved(tmp_path, "a.csv", CSV))
    requests = Requests(rig.supervisor, time.monotonic)
    job = requests.trial()
    next(job)
    requests.stop_trial()
    with pytest.raises(DdlqgError, match="overtook the trial"):
        next(job)
    assert rig.supervisor.activities.trial is None
