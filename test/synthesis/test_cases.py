"""Kinds of log that invite a wrong verdict: generated ones, and the stored cases."""

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros import Controller, Experiment, load_experiment, synthesize
from ddlqg_ros.synthesis.data.scaling import gather
from ddlqg_ros.synthesis.data.sensor_faults import find_faults
from ddlqg_ros.synthesis.inspection import check_experiment
from testbed.design import real
from testbed.machines import machine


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
    assert design.verdict != "rejected"


def hand_moved(seed, noise, quiet):
    """The drive is off, and the command reacts to an unlogged angle and to the true rate."""
    random = np.random.default_rng(seed)
    shake = random.standard_normal(1500) * (np.arange(1500) < (500 if quiet else 1500))
    rate = lag(lag(shake, 0.9), 0.95)
    rate /= rate[:500].std()
    command = noisy(random, -0.006 * np.cumsum(rate) - 0.1 * rate, 0.003)
    return Experiment(command, noisy(random, rate, noise), dt=0.02, outputs=["rate"])


@pytest.mark.parametrize(("noise", "quiet"), [(0.002, True), (0.002, False), (0.02, True)])
def test_a_command_that_only_reacts_is_no_cause(noise, quiet):
    log = hand_moved(0, noise, quiet)
    design = synthesize(log)
    assert design.verdict == "rejected"
    assert design.findings[0].kind == "no_effect"
    assert not found(design, "uncertain")
    assert "'rate'" in design.reasons[0]
    first = check_experiment(log)[0]
    assert first == design.findings[0] or "likely to be rejected" in first.cause


def parked_base(seed):
    """A differential drive that is shaken where it stands, and so cannot move sideways."""
    random, pose, speeds, rows = np.random.default_rng(seed), np.zeros(3), np.zeros(2), []
    for shake in prbs(random, 900, 3, 2) * [0.2, 0.6]:
        y = noisy(random, pose, 0.002)
        rows.append((shake - [y[0], 1.5 * y[2]], y))
        pose += 0.05 * speeds[[0, 0, 1]] * [np.cos(pose[2]), np.sin(pose[2]), 1]
        speeds += 0.25 * (rows[-1][0] - speeds)
    return Experiment(*zip(*rows, strict=True), dt=0.05, outputs=["x", "y", "yaw"])


def test_an_output_that_no_input_moves_rejects_only_if_it_is_regulated():
    log = parked_base(0)
    design = synthesize(log)
    assert design.verdict == "rejected"
    assert (design.findings[0].kind, design.findings[0].signals) == ("unmoved", ["y"])
    assert any("No input moves 'y'" in finding.cause for finding in check_experiment(log))
    assert not found(synthesize(log, max_error={"y": np.inf}), "unmoved")


def test_an_input_may_act_through_another_output():
    random = np.random.default_rng(0)
    u = prbs(random, 1000, 2)
    tilt = lag(noisy(random, u, 0.5), 0.8)
    design = synthesize(Experiment(u, np.hstack([tilt, lag(noisy(random, tilt, 0.1), 0.9)])))
    assert design.verdict != "rejected"
    assert not found(design, "unmoved")


@pytest.mark.parametrize("driven", [slice(0, 600), slice(100, 140)])
def test_a_log_that_is_partly_quiet_still_shows_the_effect(driven):
    random, u = np.random.default_rng(0), np.zeros((1000, 1))
    u[driven] = prbs(random, 1000, 4)[driven]
    assert synthesize(Experiment(u, noisy(random, lag(u, 0.8), 0.02))).verdict != "rejected"


@pytest.mark.parametrize(
    ("path", "inputs", "outputs", "kinds", "named"),
    [
        ("drive_off/drive_off.csv", ["command"], ["rate"], {"no_effect"}, "rate"),
        ("parked_base/parked.csv", ["v", "w"], ["x", "y", "yaw"], {"unmoved"}, "y"),
        ("rezeroed_encoder/rezero.csv", ["command"], ["position"], {"stuck"}, "position"),
    ],
)
def test_the_stored_logs_without_an_effect(real_data, path, inputs, outputs, kinds, named):
    design = synthesize(case(real_data, path, inputs, outputs))
    assert design.verdict == "rejected"
    assert kinds <= {finding.kind for finding in design.findings if repr(named) in finding.cause}


def gain_and_pole(design):
    A, B, C = design.gains.A, design.gains.B, design.gains.C
    return (C @ np.linalg.solve(np.eye(len(A)) - A, B)).item(), np.linalg.eigvals(A).real.max()


@pytest.mark.parametrize(
    ("frozen", "zero", "words"),
    [
        (slice(0, 0), 3.0, "at 60 s"),
        (slice(0, 0), -40.0, "jumps by -40"),
        (slice(500, 600), 0.0, "is frozen from 50 s"),
        (slice(500, 600), -5.0, "and jumps at 60 s"),
        (slice(800, 1000), 0.0, "is frozen from 80 s"),
    ],
)
def test_a_faulty_sensor_is_named_and_the_model_is_right(frozen, zero, words):
    random = np.random.default_rng(0)
    u = prbs(random, 1000, 10)
    y = noisy(random, lag(u, 0.9), 0.01) + zero * (np.arange(1000)[:, None] >= 600)
    y[frozen] = y[frozen.start]
    log = Experiment(u, y, dt=0.1)
    design = synthesize(log, setpoint=zero)
    assert any(words in reason for reason in design.reasons)
    assert gain_and_pole(design) == pytest.approx((1.0, 0.9), rel=0.02)
    assert design.gains.input_offset[0] == pytest.approx(0, abs=0.03)
    assert design.verdict == ("uncertified" if zero else "certified")
    assert any(words in finding.cause for finding in check_experiment(log))
    assert synthesize(log, method="nominal").verdict != "certified"


def test_a_knock_moves_no_zero():
    random = np.random.default_rng(0)
    u = prbs(random, 1000, 10)
    y = noisy(random, lag(u + 30 * (np.arange(1000)[:, None] == 600), 0.9), 0.01)
    design = synthesize(Experiment(u, y))
    assert design.verdict == "certified"
    assert found(design, "jump")
    assert design.gains.input_offset[0] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("moving", [True, False])
def test_a_joint_that_sticks_has_no_faulty_sensor(moving):
    log = machine("joint", 0).record(moving, amplitude=1.0, seconds=15)
    assert np.mean(np.diff(log.y[:, 0]) == 0) > 0.02
    assert find_faults(gather([log])) == []


def test_the_answer_of_a_fast_plant_to_a_rare_step_is_no_jump():
    random = np.random.default_rng(0)
    u = prbs(random, 1000, 250) + np.arange(1000)[:, None] // 250
    assert find_faults(gather([Experiment(u, noisy(random, lag(u, 0.05, 8), 0.01))])) == []


@pytest.mark.parametrize(("delay", "noise"), [(0, 0.5), (0, 2.0), (4, 0.02), (4, 0.2)])
def test_the_delay_of_a_double_integrator_is_the_true_one(delay, noise):
    random, x, u, y = np.random.default_rng(0), np.zeros(2), [0.0] * delay, []
    for shake in prbs(random, 1000, 2)[:, 0]:
        y.append(x[0] + noise * random.standard_normal())
        u.append(0.1 * shake - 0.003 * x[0] - 0.06 * x[1])
        x = x + np.array([x[1] + u[-1 - delay] / 2, u[-1 - delay]])
    assert synthesize(Experiment(u[delay:], y)).delay == delay


def test_the_stored_double_integrator_has_no_delay(real_data):
    assert synthesize(case(real_data, "false_delay/no_delay.csv", ["beam"], ["ball"])).delay == 0


def sysid_tests(delay, noise=0.006):
    """Two ramps and two steps of a motor of gain 1.5 and 0.11 s. Each step is at sample 1."""
    random, ramp, step = np.random.default_rng(0), np.arange(400) / 400, 7.0 * (np.arange(300) > 0)
    pole = np.exp(-0.005 / 0.11)
    return [
        Experiment(u, noisy(random, 1.5 * lag(u, pole, delay), noise), dt=0.005)
        for u in (-ramp, ramp, -step, step)
    ]


def assert_is_that_motor(design, delay):
    gain, pole = gain_and_pole(design)
    assert (gain, -0.005 / np.log(pole)) == pytest.approx((1.5, 0.11), rel=0.02)
    assert design.delay == pytest.approx(0.005 * delay)
    assert design.verdict != "rejected"
    assert not found(design, "change") + found(design, "excitation")


@pytest.mark.parametrize("delay", [0, 2])
def test_steps_and_ramps_identify_a_motor(delay):
    assert_is_that_motor(synthesize(sysid_tests(delay)), delay)


def test_one_step_identifies_a_motor():
    assert_is_that_motor(synthesize(sysid_tests(0)[3]), 0)


def test_a_step_that_is_logged_beside_its_response_is_taken_earlier():
    logs = sysid_tests(-1)
    assert_is_that_motor(synthesize(logs), 0)
    assert logs[3].u[0] == 0


def test_noisy_ramps_alone_are_rejected():
    design = synthesize(sysid_tests(0, noise=0.05)[:2])
    assert design.verdict == "rejected"
    assert "only ramps" in found(design, "excitation")[0].cause


@pytest.mark.parametrize(
    ("rates", "is_enough"), [((0.3, 0.3, 0.3), False), ((0.1, 0.25, 0.6, 1.5), True)]
)
def test_sines_are_counted_over_all_logs(rates, is_enough):
    random, sines = np.random.default_rng(0), np.sin(np.outer(rates, np.arange(400)))
    design = synthesize([Experiment(u, noisy(random, lag(u, 0.8), 0.01)) for u in sines])
    assert (design.verdict != "rejected") == is_enough
    assert any("a single sine" in reason for reason in design.reasons) != is_enough


def test_the_stored_steps_and_ramps(real_data):
    names = "ramp_back", "ramp_fwd", "step_back", "step_fwd"
    logs = [case(real_data, f"step_and_ramp/{n}.csv", ["voltage"], ["velocity"]) for n in names]
    assert_is_that_motor(synthesize(logs), 0)


@pytest.mark.parametrize(
    "outputs", [["left_speed"], ["left_position"], ["left_speed", "right_speed"]]
)
def test_the_tests_of_a_swerve_drive_design(real_data, outputs):
    design = synthesize(real.swerve(real_data, outputs), min_margin=0)
    assert design.verdict != "rejected"
    assert design.delay == 0


@pytest.mark.parametrize(
    ("factor", "start", "is_changed"), [(1.02, 1500, False), (1.3, 1500, True), (0.7, 2700, True)]
)
def test_a_change_counts_only_if_it_matters_to_the_loop(factor, start, is_changed):
    random = np.random.default_rng(0)
    u = prbs(random, 3000, 3)
    y = lag(noisy(random, u * np.where(np.arange(3000) < start, 1, factor)[:, None], 0.05), 0.8)
    design = synthesize(Experiment(u, y))
    assert design.identified.unchanged_p_value() < 1e-6
    assert bool(found(design, "change")) == is_changed
    assert design.verdict != "certified" or not is_changed


def test_logs_may_differ_from_each_other_but_not_within():
    random, logs = np.random.default_rng(0), []
    for gain in (1.0, 1.6, np.repeat([[1.0], [1.6]], 400, axis=0)):
        u = prbs(random, 800, 4)
        logs.append(Experiment(u, lag(noisy(random, gain * u, 0.05), 0.8)))
    assert not found(synthesize(logs[:2]), "change")
    assert "of log 2" in found(synthesize(logs[1:]), "change")[0].cause


def test_a_shake_on_top_of_a_large_sine_identifies_the_plant():
    random = np.random.default_rng(0)
    u = np.sin(0.1 * np.arange(1500))[:, None] + 0.05 * prbs(random, 1500, 2)
    design = synthesize(Experiment(u, noisy(random, lag(lag(u, 0.9), 0.6), 0.001)))
    assert design.verdict != "rejected"
    assert np.sort(np.linalg.eigvals(design.gains.A).real)[-1] == pytest.approx(0.9, abs=0.02)
