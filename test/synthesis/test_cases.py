"""Kinds of log that invite a wrong verdict: generated ones, and the stored cases."""

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros import Controller, Experiment, load_experiment, synthesize


def prbs(random, count, hold, inputs=1):
    return random.choice([-1.0, 1.0], (count // hold, inputs)).repeat(hold, axis=0)


def lag(u, pole, delay=0):
    """Return the response of a first-order lag of unit gain."""
    return signal.lfilter([0] * (1 + delay) + [1 - pole], [1, -pole], u, axis=0)


def noisy(random, values, level):
    return values + level * random.standard_normal(values.shape)


def found(design, kind):
    return [finding for finding in design.findings if finding.kind == kind]


def case(folder, path, inputs, outputs):
    return load_experiment(folder / "cases" / path, inputs=inputs, outputs=outputs)


def one_way_drive(sign=1.0, coasting=0.85):
    """A motor that is driven faster than it coasts, so that a linear fit misses its rest."""
    random = np.random.default_rng(0)
    u, y = 2.5 + 2.5 * prbs(random, 400, 2), np.zeros((400, 1))
    u[:8] = 0
    for t in range(399):
        y[t + 1] = y[t] + (0.6 if u[t] else 1 - coasting) * (u[t] - y[t])
    return sign * u, noisy(random, y, 0.01)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_one_way_drive_rests_inside_its_recorded_inputs(sign):
    u, y = one_way_drive(sign)
    design = synthesize(Experiment(u, y))
    assert 0 < sign * design.gains.input_offset[0] < 5
    assert sign * Controller(design.gains).step([0.0])[0] >= 0
    assert not found(design, "operating_point")


def test_a_linear_one_way_drive_still_rests_at_zero():
    u, y = one_way_drive(coasting=0.4)
    for offset in (-0.005, 0.005):
        gains = synthesize(Experiment(u, y + offset)).gains
        assert 0 <= gains.input_offset[0] < 0.02
        assert gains.output_offset[0] == pytest.approx(0, abs=0.02)


def test_only_the_output_that_needs_it_leaves_zero():
    random, (u, y) = np.random.default_rng(1), one_way_drive()
    other = prbs(random, 400, 4) + 0.5
    log = Experiment(np.hstack([u, other]), np.hstack([y, noisy(random, lag(other, 0.7), 0.01)]))
    for setpoint, rest in ((None, 0.0), ({"y2": 0.3}, 0.3)):
        gains = synthesize(log, setpoint=setpoint).gains
        assert 0 < gains.input_offset[0] < 5
        assert gains.output_offset[1] == pytest.approx(rest, abs=1e-9)


def test_a_heater_that_is_still_warming_up_rests_inside_its_recorded_inputs():
    random = np.random.default_rng(0)
    u = 50 + 5 * prbs(random, 600, 10)
    gains = synthesize(Experiment(u, noisy(random, 20 + lag(u, 0.995), 0.01))).gains
    assert 45 <= gains.input_offset[0] <= 55
    assert gains.output_offset[0] == pytest.approx(20 + gains.input_offset[0], abs=0.2)


def test_a_setpoint_that_needs_unrecorded_inputs_is_kept_and_named():
    design = synthesize(Experiment(*one_way_drive()), setpoint=0.0)
    assert design.gains.output_offset[0] == 0
    assert found(design, "operating_point")[0].signals == ["u1"]


def test_the_stored_one_way_drive(real_data):
    design = synthesize(case(real_data, "one_way_drive/one_way.csv", ["u"], ["y"]))
    assert 0 < design.gains.input_offset[0] < 5
