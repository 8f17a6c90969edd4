"""The governor and the heading's frame, on one quadrotor design."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from ddlqg_ros import Controller, synthesize
from ddlqg_ros.law.governor.governor import least_offset
from ddlqg_ros.law.governor.prediction import POINTS, SHARE, constraints
from ddlqg_ros.synthesis.tracking import findings
from testbed.machines import flights, machine

QUADROTOR = machine("quadrotor", 1)
ROLL, PITCH, YAW = 3, 4, 5


@pytest.fixture(scope="module")
def designed():
    """A design that is told the heading and no envelope, and the basis of its tracking."""
    bases = []

    def tried(basis, tracking):
        bases.append(basis)
        return findings.tried(basis, tracking)

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(synthesize.__globals__, "tried", tried)
        log, quick = QUADROTOR.record(seconds=30), {"method": "nominal", "min_margin": 0}
        return synthesize(log, **QUADROTOR.goal, **quick, heading=("yaw", "x", "y")), bases[-1]


@pytest.fixture
def gains(designed):
    return designed[0].gains


def without(gains, part):
    return replace(gains, tracking=replace(gains.tracking, **{part: None}))


@pytest.mark.parametrize("seed", range(5))
def test_the_least_offset_is_that_of_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    excess, effect = 10 * rng.normal(-0.5, 1, 20), 5 * rng.standard_normal((20, 4))
    # max(a, 0)² is the least (a + slack)² over slack ≥ 0.
    matrix = np.block([[np.eye(4), np.zeros((4, 20))], [effect, np.eye(20)]])
    bounds = np.repeat([-np.inf, 0.0], [4, 20]), np.inf
    best = lsq_linear(matrix, np.r_[np.zeros(4), -excess], bounds, method="bvls").x[:4]
    assert np.abs(best).max() > 0.01
    assert least_offset(excess, effect, rng.standard_normal(4)) == pytest.approx(best, abs=1e-8)


def test_the_prediction_is_the_models_run(gains):
    tracking, rest = gains.tracking, gains.output_offset
    state = tracking.preview.rest_state @ [1.0, -0.5, 0.2, 0.0]
    offset, stride = np.array([4.0, -2.0, 1.0, 0.0]), int(tracking.governing.stride)
    command = gains.input_offset + gains.K @ state
    known = np.r_[command, gains.input_offset, rest, 0 * state, state, 0 * rest, 1.0]
    rows = constraints(gains, tracking, tracking.governing)
    predicted = rows.free @ known + rows.effect @ np.r_[offset, 0 * offset]

    setpoint, outputs = np.zeros(len(rest)), []
    setpoint[tracking.tracked] = offset * tracking.governing.scale
    for _ in range(POINTS * stride + 1):
        state = gains.A @ state + gains.B @ (gains.K @ state + gains.setpoint_gain @ setpoint)
        outputs.append(gains.C @ state)
    tilts = np.array(outputs)[stride::stride, [ROLL, PITCH]].T / flights.TILT
    expected = np.concatenate([side * tilt - SHARE for tilt in tilts for side in (-1, 1)])
    assert expected.max() > 0
    assert predicted[2 * len(command) :] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("turn", [-np.pi / 2, 2.5])
def test_a_flight_in_a_turned_world_takes_the_same_commands(gains, turn):
    time = gains.dt * np.arange(100)
    path = np.outer(flights.smooth(time / time[-1]), [0.2, -0.1, 0.05, 0.0])
    readings = QUADROTOR.run(
        QUADROTOR.learned(gains, flights.script(path)), flights.script(path), QUADROTOR.rng("turn")
    ).y

    def commands(angle):
        controller, points, ys = Controller(gains), path.copy(), readings.copy()
        for rows, column in ((points, 3), (ys, YAW)):
            place = (rows[:, 0] + 1j * rows[:, 1]) * np.exp(1j * angle)
            rows[:, 0], rows[:, 1], rows[:, column] = (
                place.real,
                place.imag,
                rows[:, column] + angle,
            )
        controller.follow(time, points)
        return np.array([controller.step(y) for y in ys])

    # Not exact: the model couples a little yaw to a move, and the frame's angle leaves that out.
    straight = commands(0.0)
    assert np.abs(commands(turn) - straight).max() < 0.05 * np.ptp(straight, axis=0).max()


def test_ten_metres_and_a_half_turn_stay_in_the_default_envelope(gains):
    assert np.ptp(gains.tracking.envelope[:, [ROLL, PITCH]], axis=0) == pytest.approx([1.0, 1.0])
    assert np.isinf(np.delete(gains.tracking.envelope, [ROLL, PITCH], axis=1)).all()
    to = 8.0, -6.0, 0.0, 3.1
    run = flights.step(QUADROTOR, QUADROTOR.learned(gains), to, 9.0)
    assert flights.tilt(run) < flights.TILT
    assert np.abs(run.error[-1, [0, 1, 2, YAW]]).max() < 0.2
    blind = flights.step(QUADROTOR, QUADROTOR.learned(without(gains, "heading")), to, 9.0)
    assert flights.tilt(blind) > flights.TILT


def test_the_governor_saves_a_push_that_topples_the_plain_loop(gains):
    governed, plain = (
        flights.pushed(QUADROTOR, QUADROTOR.learned(law), flights.PUSHES["ahead"], 6.0, 6.0)
        for law in (gains, without(gains, "governing"))
    )
    assert plain.fell
    assert flights.tilt(governed) < flights.TILT
    assert abs(governed.error[-1, 0]) < 0.2 * governed.error[:, 0].max()


def test_the_governor_changes_no_command_in_a_small_push(gains):
    governed, plain = (
        flights.pushed(QUADROTOR, QUADROTOR.learned(law), flights.PUSHES["ahead"], 0.3, 1.5)
        for law in (gains, without(gains, "governing"))
    )
    assert not governed.fell
    assert np.array_equal(governed.u, plain.u)


def test_the_verdict_says_that_only_simulation_judges_both(designed):
    told = {finding.kind: finding for finding in designed[0].findings}
    for kind, signals in (("governor", ["roll", "pitch"]), ("heading", ["yaw", "x", "y"])):
        assert told[kind].signals == signals
        assert "only simulation judges" in told[kind].cause
        assert told[kind].message in designed[0].gains.reasons
    assert not told.keys() & {"no_heading", "no_envelope"}


def test_a_robot_that_may_turn_without_a_heading_is_warned(designed, gains):
    _, told = findings.tried(designed[1], replace(gains.tracking, heading=None, governing=None))
    assert [finding.kind for finding in told] == ["no_heading"]


def test_a_tilt_without_a_range_is_warned_of(designed, gains):
    envelope = gains.tracking.envelope.copy()
    envelope[:, PITCH] = -np.inf, np.inf
    _, told = findings.tried(
        designed[1], replace(gains.tracking, envelope=envelope, governing=None)
    )
    assert [finding.signals for finding in told if finding.kind == "no_envelope"] == [["pitch"]]
