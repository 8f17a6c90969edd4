"""The exported header is the Python controller."""

import dataclasses

import numpy as np
import pytest
from exported import CompiledController, compile_cpp, needed_symbols, random_gains

from ddlqg_ros import Controller
from ddlqg_ros.arrays import wrap_angle
from ddlqg_ros.errors import GainsError, SettingError
from ddlqg_ros.export.cpp import cpp_header
from ddlqg_ros.signals.signal import Signal

ANGLES = tuple(Signal(f"y{k}", (f"y{k}",), (1.0,), 0.0, k != 1) for k in range(3))
CASES = {
    "integral": lambda: random_gains(),
    "rate limit and angles": lambda: random_gains(
        seed=1, outputs=ANGLES, output_offset=[3.1, 0.0, -3.1], input_rate=[4.0, np.inf]
    ),
    "no integral": lambda: random_gains(n=4, m=1, p=2, integral=False, seed=2),
    "scalar": lambda: random_gains(n=1, m=1, p=1, seed=3, input_min=[-np.inf]),
}


@pytest.fixture(scope="module", params=CASES)
def pair(request, tmp_path_factory):
    gains = CASES[request.param]()
    compiled = CompiledController(cpp_header(gains), gains, tmp_path_factory.mktemp("cpp"))
    return Controller(gains), compiled


def closed_loop(controller, steps, cycle=375, restarts=(0, 250)):
    """Run on the model, with setpoints out of reach, a drive that rounds, and restarts.

    In saturation this loop amplifies rounding: over 375 ticks, one last digit of K moves the Python
    controller itself by 2e-9. The restarts keep that below what is compared.
    """
    gains, random = controller.gains, np.random.default_rng(7)
    angles = [signal.angle for signal in gains.outputs]
    x, setpoint, applied, rows = np.zeros(len(gains.A)), None, None, []
    controller.reset()
    for tick in range(steps):
        phase = tick // 125
        if tick % 125 == 0:
            size = 2.0 if phase % 2 else 0.05
            target = gains.output_offset + size * random.uniform(-1, 1, len(gains.C))
            setpoint = target if phase % 5 else None
        if tick % cycle in restarts:
            controller.reset()
            x = random.standard_normal(len(x)) * (0.5 if phase % 2 else 0.001)
        y = gains.output_offset + gains.C @ x + random.normal(0, 0.002, len(gains.C))
        u = controller.step(np.where(angles, wrap_angle(y), y), setpoint, applied)
        rows.append(np.concatenate([u, controller.estimate]))
        applied = u + random.normal(0, 0.003, len(u)) if phase % 4 == 2 else None
        x = gains.A @ x + gains.B @ ((u if applied is None else applied) - gains.input_offset)
    return np.array(rows)


def test_it_matches_python_over_ten_thousand_steps(pair):
    expected, found = (closed_loop(controller, 10_000, 160, [0]) for controller in pair)
    gains = pair[0].gains
    commands = expected[:, : len(gains.inputs)]
    saturated = ((commands == gains.input_min) | (commands == gains.input_max)).any(axis=1)
    assert 0.01 < saturated.mean() < 0.95
    assert np.abs(found - expected).max() < 1e-9


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("argument", ["y", "setpoint", "applied"])
def test_a_bad_value_latches_the_safe_command_until_reset(pair, argument, bad):
    gains = pair[0].gains
    good = {"y": gains.output_offset, "setpoint": gains.output_offset, "applied": gains.input_max}
    for controller in pair:
        controller.reset()
        first = controller.step(**good)
        spoilt = good | {argument: np.append(good[argument][1:], bad)}
        for arguments in (spoilt, good):
            assert controller.step(**arguments).tolist() == gains.safe_command.tolist()
            assert argument in str(controller.fault)
        controller.reset()
        assert controller.fault is None
        assert controller.step(**good).tolist() == first.tolist()


@pytest.mark.parametrize("ticks", [1, 5, 6])
def test_wild_samples_are_passed_over_alike(pair, ticks):
    gains, results = pair[0].gains, []
    y = gains.output_offset + np.random.default_rng(0).normal(0, 0.01, (40, len(gains.C)))
    y[20 : 20 + ticks, 0] += 65535
    for controller in pair:
        controller.reset()
        results.append([[*controller.step(row), *controller.estimate] for row in y[:25]])
        for row in y[25:]:
            controller.step(row)
        assert bool(controller.fault) == (ticks == 6 and not gains.outputs[0].angle)
    assert np.array(results[1]) == pytest.approx(np.array(results[0]), abs=1e-9)
    assert np.abs(results).max() < 100


def test_it_needs_no_allocator_and_no_library_but_fmod(pair):
    assert needed_symbols(pair[1].path) <= {"fmod"}


def test_float_follows_double_and_stays_inside_the_limits(tmp_path):
    gains = random_gains()
    found = closed_loop(CompiledController(cpp_header(gains, single=True), gains, tmp_path), 1000)
    error = np.abs(found - closed_loop(Controller(gains), 1000))[:, :2].max()
    assert 1e-9 < error < 1e-4
    assert (gains.input_min <= found[:, :2]).all()
    assert (found[:, :2] <= gains.input_max).all()


def test_float_is_refused_where_rounding_makes_the_loop_unstable():
    # A plant that drifts off very slowly, under an observer that cancels the drift exactly. In
    # float both are 1, and the two poles at 1 - 1e-8 fall on or past the unit circle.
    slow = {"A": [[1 + 1e-8]], "B": [[1.0]], "C": [[1.0]], "K": [[-2e-8]], "L": [[2e-8]]}
    gains = random_gains(n=1, m=1, p=1, integral=False, innovation_gain=[[0.0]], **slow)
    assert "0.9999999" in cpp_header(gains)
    with pytest.raises(GainsError, match="single precision"):
        cpp_header(gains, single=True)


def test_float_is_refused_where_a_number_overflows():
    with pytest.raises(GainsError, match="too large for a float"):
        cpp_header(random_gains(recorded_max=[1e60, 2.0, 2.0]), single=True)


def test_odd_names_stay_text(tmp_path):
    names = ['"}; int broken; // \\', "*/ ??/\n#error {{ 1 }} \r\t7", 'θ \u202e ünï %s R"(x']
    gains = random_gains(outputs=tuple(Signal(name, ("y",), (1.0,)) for name in names))
    gains = dataclasses.replace(gains, data_hash='"\n#error', reasons=("\n#error",))
    compiled = CompiledController(cpp_header(gains), gains, tmp_path)
    assert [compiled.library.output_name(k).decode() for k in range(3)] == names


def test_two_controllers_share_a_program(tmp_path):
    (tmp_path / "a.hpp").write_text(cpp_header(random_gains(), "int"))
    (tmp_path / "b.hpp").write_text(cpp_header(random_gains(seed=1), "2nd_arm", single=True))
    includes = '#include "a.hpp"\n#include "b.hpp"\n#include "a.hpp"\n'
    program = tmp_path / "both.cpp"
    program.write_text(includes + "ddlqg_int::Controller a;\nddlqg_2nd_arm::Controller b;\n")
    compile_cpp("-fsyntax-only", program)


def test_two_plugins_in_one_process_keep_their_own_gains(tmp_path_factory):
    for seed in (4, 5):
        gains = random_gains(seed=seed)
        plugin = CompiledController(cpp_header(gains), gains, tmp_path_factory.mktemp("plugin"))
        np.testing.assert_allclose(closed_loop(plugin, 50), closed_loop(Controller(gains), 50))


@pytest.mark.parametrize("name", ["a b", "a::b", "a\n", "_a", "é", "a{"])
def test_a_name_that_is_no_identifier_is_refused(name):
    with pytest.raises(SettingError, match="namespace"):
        cpp_header(random_gains(), name)
