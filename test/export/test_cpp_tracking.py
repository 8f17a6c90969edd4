"""The exported header moves as the Python controller does, or refuses."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from exported import CompiledController, compile_cpp, needed_symbols
from scipy.interpolate import CubicSpline
from tracking_gains import AXES, DT, END, HOME, KINDS, ONES, Loop, swing, with_parts

from ddlqg_ros import Controller
from ddlqg_ros.cli import main
from ddlqg_ros.export.cpp import cpp_header
from ddlqg_ros.law.gains_file import save_gains
from ddlqg_ros.law.parts.shaping import Shaping

START, WAY = np.array([0.5, -0.4, 0.1]), np.array([0.3, 0.6, -0.4])


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    def pair(gains):
        folder = tmp_path_factory.mktemp("cpp")
        return Controller(gains), CompiledController(cpp_header(gains), gains, folder, "-O0")

    return {kind: pair(make()) for kind, make in KINDS.items()}


def steps(loop):
    """From a cold start: out of the envelope, back in mid-move, round a turn, and home."""
    loop.run([START] * 5 + [(0.6, 3.0, 0.95)] * 50 + [(0.6 + 2 * np.pi, -0.5, -0.9)] * 150)
    loop.state[AXES + 1] += 1.0  # a push
    loop.run([None] * 100)


def stream(loop):
    """Setpoints on every tick, and then noisy ones that come unevenly and run into the envelope."""
    random, path = np.random.default_rng(3), swing(DT * np.arange(150), START, WAY, 3.0)[0]
    rough = START + 3 * (path - START) + random.normal(0, 1e-3, path.shape)
    arrivals = np.cumsum(random.choice([2, 3, 3, 3, 5], 60))
    loop.run([*path, *rough[arrivals[np.searchsorted(arrivals, np.arange(140))]], *[START] * 60])


def trajectories(loop):
    """Dense and noisy points, replaced by later ones, ended by a setpoint, and run to the end."""
    follow, dense, sparse = loop.controller.follow, np.linspace(0, 3, 601), np.linspace(0, 2, 6)
    loop.run([START] * 3)
    p, v, a = swing(dense, START + 0.002, WAY, 3.0)
    follow(dense + DT / 200, p + np.random.default_rng(4).normal(0, 1e-7, p.shape), v, a)
    loop.run([None] * 40)
    follow(1 + sparse, *swing(sparse, START, WAY, 2.0))
    loop.run([None] * 75 + [START] * 70)
    follow(sparse, *swing(sparse, START - [2 * np.pi, 0, 0], WAY, 4.0))
    loop.run([None] * 120 + [START] * 10)


@pytest.mark.parametrize("script", [steps, stream, trajectories])
@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_python(pairs, kind, script):
    expected, found = loops = [Loop(controller) for controller in pairs[kind]]
    for loop in loops:
        script(loop)
        assert not loop.controller.fault
    assert np.ptp(expected.rows, axis=0)[:AXES].min() > 0.1
    assert np.abs(np.subtract(found.rows, expected.rows)).max() < 1e-9


def test_the_governor_acts_in_those_steps():
    gains = KINDS["heading and governor"]()
    free = replace(gains, tracking=replace(gains.tracking, governing=None))
    loops = [Loop(Controller(each)) for each in (gains, free)]
    for loop in loops:
        steps(loop)
    assert np.abs(np.subtract(*(loop.rows for loop in loops))).max() > 0.01


def test_a_fault_latches_the_last_valid_position(pairs):
    for controller in pairs["position commands"]:
        loop = Loop(controller).run([START + WAY] * 100)
        valid = loop.measure()
        for y in (valid, valid + 0.5, valid * np.nan, HOME):
            command = controller.step(y)
        assert command.tolist() == [valid[0], controller.gains.safe_command[1], valid[2]]


TIMES = np.linspace(0, 1, 5)
REFUSED = {
    "too fast": (TIMES * 4, *swing(TIMES * 4, START, [2.8, 0, 0], 4.0)),
    "accelerates too hard": (TIMES / 4, *swing(TIMES / 4, START, WAY / 4, 0.25)),
    "ends in motion": (TIMES, *swing(TIMES, START, WAY, 4.0)),
    "starts too far": (TIMES, *swing(TIMES, START + WAY, WAY / 9, 2.0)),
    "outside the envelope": (TIMES * 9, *swing(TIMES * 9, START, [0, 2 * END, 0], 9.0)),
    "do not rise": (TIMES[::-1], *swing(TIMES, START, WAY, 2.0)),
    "not finite": (TIMES, *swing(TIMES, START, WAY * np.nan, 2.0)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_it_cannot_follow_as_given_is_refused_and_the_motion_goes_on(pairs, cause):
    expected, found = loops = [Loop(controller) for controller in pairs["rigid, with loads"]]
    for loop in loops:
        loop.run([START]).controller.follow(TIMES, *swing(TIMES, START, WAY / 2, 2.0))
        loop.run([None])
    assert cause in found.controller.follow(*REFUSED[cause])
    for loop in loops:
        loop.run([None] * 60)
    assert np.abs(np.subtract(found.rows, expected.rows)).max() < 1e-9


def test_derive_gives_the_spline_from_rest_to_rest(pairs):
    compiled, times = pairs["rigid, with loads"][1], np.array([0, 0.6, 1.0, 1.8, 2.4])
    positions = START + np.outer([0, 0.3, 0.7, 0.4, 0.5], WAY)
    compiled.reset()
    assert "step" in compiled.follow(times, positions)
    loop, spline = Loop(compiled).run([START]), CubicSpline(times, positions, bc_type="clamped")
    assert compiled.follow(times, positions) is None
    path = np.array([loop.run([None]).controller.reference for _ in range(121)])
    inner = np.arange(30, 91)  # The outer pieces also start and end without acceleration.
    assert path[inner] == pytest.approx(spline(DT * inner), abs=1e-12)
    assert path[-1] == pytest.approx(positions[-1], abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_it_needs_no_allocator_and_no_library_but_libm(pairs, kind):
    libm = {"fmod", "sqrt", "cbrt", "exp", "sin", "cos", "hypot", "floor", "ceil", "copysign"}
    assert needed_symbols(pairs[kind][1].path) <= libm


def test_float_compiles_and_so_does_the_manuals_code_on_gains_that_shape_nothing(tmp_path):
    parts = vars(KINDS["heading and governor"]().tracking)
    loads = KINDS["position commands"]().tracking.loads
    (tmp_path / "a.hpp").write_text(cpp_header(with_parts(**parts | {"loads": loads}), "a", True))
    unshaped = with_parts(shaping=Shaping(np.inf * ONES, np.inf * ONES))
    (tmp_path / "controller.hpp").write_text(cpp_header(unshaped))
    page = (Path(__file__).parents[2] / "docs/export.md").read_text()
    first, second = re.findall(r"```(?:cpp|c\+\+)\n(.*?)```", page, re.DOTALL)
    (tmp_path / "both.cpp").write_text('#include "a.hpp"\n' + first + second)
    compile_cpp("-fsyntax-only", tmp_path / "both.cpp")


@pytest.mark.parametrize(
    ("form", "words"), [("cpp", "does not slow"), ("npz", "only the linear feedback")]
)
def test_the_export_says_what_it_leaves_out(form, words, tmp_path, capsys):
    gains, out = tmp_path / "gains.yaml", tmp_path / f"out.{form}"
    save_gains(with_parts(), gains)
    assert main(["export", str(gains), "--to", form, "--out", str(out)]) == 0
    assert words in capsys.readouterr().out
    assert words in (out.read_text() if form == "cpp" else np.load(out)["scope"].item())
