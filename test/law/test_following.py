"""``Controller.follow`` as a user calls it, on the slide of the manual's page on moving."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ddlqg_ros import Controller, synthesize
from ddlqg_ros.errors import DataError

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def manual():
    names, page = {}, (ROOT / "docs/tracking.md").read_text(encoding="utf-8")
    for snippet in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(snippet, names)
    return names


@pytest.fixture
def rig(manual):
    return Controller(manual["gains"]), manual["Slide"]()


def drive(controller, slide, ticks, setpoint=None):
    places = []
    for _ in range(ticks):
        places.append(slide.position)
        slide.push(controller.step([slide.position], setpoint)[0])
    return np.array(places)


def test_the_manuals_example_ends_where_it_says(manual):
    assert manual["duration"] == 3
    assert manual["slide"].position == pytest.approx(-0.5, abs=1e-3)


def test_the_points_are_passed_on_time_and_the_end_is_held(rig):
    assert rig[0].follow(range(1, 4), (0.3, 0.5, 0.2)) == 3
    assert drive(*rig, 300)[[50, 100, 150, 299]] == pytest.approx([0.3, 0.5, 0.2, 0.2], abs=2e-3)
    assert rig[0].time_left == 0


def test_a_first_point_far_from_the_robot_is_gone_to_within_the_bounds(rig):
    rig[1].position = -1.0
    rig[0].follow([0, 0.2], [1.0, 1.0])
    places = drive(*rig, 300)
    assert np.diff(places).max() < 1.05 * 0.02
    assert places[-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([], []), "at least one point"),
        (([1, 1], [0, 1]), "do not rise"),
        (([2, 1], [0, 1]), "do not rise"),
        (([-1, 1], [0, 1]), "in the past"),
        (([1.7e9], [0]), "seconds from its start"),
        (([1, 2], [0, np.nan]), "positions hold nan at point 1"),
        (([1, 2], [[0, 1]]), r"shape \(1, 2\), not \(2, 1\)"),
        (([1, 2], [0, 1], [0]), "velocities have shape"),
        (([1, 2], [[0], [1, 2]]), "not an array"),
        (([9], [2.5]), "leaves the envelope"),
    ],
)
def test_a_bad_trajectory_is_refused_and_the_running_one_goes_on(rig, arguments, words):
    rig[0].follow(1, 0.3)
    drive(*rig, 20)
    with pytest.raises(DataError, match=words):
        rig[0].follow(*arguments)
    assert drive(*rig, 31)[-1] == pytest.approx(0.3, abs=2e-3)


def test_a_fault_ends_the_trajectory_and_refuses_the_next_until_a_reset(rig):
    controller = rig[0]
    controller.follow(1, 0.3)
    drive(*rig, 5)
    controller.step([np.nan])
    assert controller.time_left == 0
    with pytest.raises(DataError, match=r"y is not finite.*reset"):
        controller.follow(1, 0.3)
    controller.reset()
    assert controller.follow(1, 0.3) == 1


def test_without_limits_a_lone_point_that_is_due_now_is_still_shaped(manual):
    gains = synthesize(manual["log"], output_weight=100, input_weight=1).gains
    controller, slide = Controller(gains), manual["Slide"]()
    assert controller.follow(0, 1.0) >= 2 / np.sqrt(gains.tracking.shaping.max_acceleration[0])
    assert drive(controller, slide, 250)[-1] == pytest.approx(1, abs=0.01)


def test_gains_without_tracking_get_a_trajectory_as_plain_setpoints(manual):
    gains = replace(manual["gains"], tracking=None, digest="")
    following, stepping = Controller(gains), Controller(gains)
    following.follow([0, 1], [0, 0.01], [0, 0], [0, 0])
    for share in np.linspace(0, 1, 51):
        place = 0.01 * share**3 * (10 - 15 * share + 6 * share**2)
        assert following.step([0.0]) == pytest.approx(stepping.step([0.0], [place]), abs=0.05)
