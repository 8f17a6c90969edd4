import numpy as np
import pytest
from motions import ACCELERATION, DT, RAMP, SPEED, assert_bounded, make, peak, run

from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.waypoints import Waypoints
from testbed.machines.scripts import smooth


@pytest.mark.parametrize("way", [1e-4, 0.1, -0.4, 5.0])
def test_a_step_takes_the_least_time_and_the_ramp(way):
    reference = make()
    positions = np.append([0, 0, 0], run(reference, [way] * 600)[0])
    cruising = abs(way) / SPEED + SPEED / ACCELERATION
    least = cruising if abs(way) > SPEED**2 / ACCELERATION else 2 * (abs(way) / ACCELERATION) ** 0.5
    assert (np.argmax(positions == way) - 2) * DT == pytest.approx(least + RAMP, abs=1.5 * DT)
    assert (np.diff(positions) / way >= 0).all()
    assert_bounded(positions)
    assert peak(positions, 3) <= 2.001 * ACCELERATION / RAMP
    assert reference.is_resting


def test_columns_step_along_a_straight_line():
    positions = run(make(3), [[2.0, -0.5, 0.0]] * 300)[0]
    assert positions == pytest.approx(np.outer(positions[:, 0], [1, -0.25, 0]))


def test_a_step_knows_its_future():
    reference = make(2)
    run(reference, [[1.0, 0.2]] * 30 + [[-0.5, 0.2]] * 3)
    now, changes, later = reference.now[0], reference.changes(300), reference.at(40.5 * DT)
    assert reference.at(1e3)[0] == pytest.approx([-0.5, 0.2])
    motion = run(reference, [None] * 300)
    assert now + changes.cumsum(0) == pytest.approx(motion[0])
    assert later == pytest.approx(motion[:, 39:41].mean(1))
    assert motion[1, 1:-1] == pytest.approx(np.gradient(motion[0], DT, axis=0)[1:-1])
    assert motion[2, 1:-1] == pytest.approx(np.diff(motion[0], 2, axis=0) / DT**2, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_no_stream_takes_it_past_its_bounds_or_its_envelope(seed):
    rng, reference, rows, value = np.random.default_rng(seed), make(2, end=1.0), [], np.zeros(2)
    for _ in range(25):
        ticks, hold = rng.integers(2, 120), rng.choice([1, 1, 2, 4, 10, 200])
        time = DT * (np.arange(ticks) // hold * hold)[:, None]
        piece = value + rng.choice([0, 0, 1]) * rng.normal(size=2) + rng.normal(0, 2, 2) * time
        piece += rng.choice([0, 0.01, 0.2]) * np.sin(rng.uniform(0, 100, 2) * time)
        piece += rng.choice([0, 1e-4, 1e-2]) * rng.normal(size=piece.shape)
        rows, value = [*rows, *piece], np.clip(piece[-1], -1, 1)
    positions, speeds, accelerations = run(reference, [*rows, *[rows[-1]] * 400])
    assert_bounded(positions)
    assert np.abs(positions).max() <= 1 + 1e-9
    assert np.abs(speeds).max() <= SPEED * 1.000001
    assert np.abs(accelerations).max() <= ACCELERATION * 1.000001
    assert reference.is_resting
    assert positions[-1].tolist() == value.tolist()


def published(period, jitter=0, noise=0.0, kind=np.float64):
    """Return a smooth move, and the last value to have arrived on each tick."""
    rng, ticks = np.random.default_rng(0), np.arange(500)
    sent = np.arange(0, 500, period)
    values = smooth(np.minimum(sent * DT / 2, 1)) + noise * rng.normal(size=len(sent))
    arrivals = sent + rng.integers(-jitter, jitter + 1, len(sent))
    latest = np.maximum(np.searchsorted(arrivals, ticks, "right") - 1, 0)
    return smooth(np.minimum(ticks * DT / 2, 1)), values.astype(kind)[latest]


@pytest.mark.parametrize(
    ("stream", "error", "roughness"),
    [
        (published(1), 3e-5, 0.15),
        (published(1, kind=np.float32), 3e-5, 0.15),
        (published(1, noise=1e-4), 1e-3, 0.5),
        (published(4), 2e-4, 0.3),
        (published(4, jitter=1), 1.5e-3, 0.7),
        (published(10, jitter=1), 2.5e-3, 1.4),
    ],
)
def test_a_stream_is_followed_without_lag_or_chatter(stream, error, roughness):
    """One tick of lag is an error of 2.7e-3, and the move's own acceleration is 1.4 at most."""
    truth, setpoints = stream
    positions, _, accelerations = run(make(), setpoints)[..., 0]
    assert np.std(positions - truth) < error
    assert np.std(accelerations[1:-1] - np.diff(truth, 2) / DT**2) < roughness


def test_a_step_does_not_overshoot_beside_a_stream_or_after_another():
    stream = published(1)[1]
    steps = np.repeat([0.0, 0.004, 0.6, 0.7], [50, 100, 20, 330])
    positions = run(make(2), np.column_stack([stream, steps]))[0, :, 1]
    assert (positions <= steps + 1e-12).all()
    assert positions[-1] == 0.7


def test_a_stream_that_stops_dead_is_passed_by_little_more_than_the_braking_distance():
    positions = run(make(), np.minimum(DT * np.arange(400), 1.0))[0]
    assert positions.max() - 1 < 1 / (2 * ACCELERATION) + RAMP / 2 + 3 * DT
    assert positions[-1] == 1


@pytest.mark.parametrize(
    ("start", "setpoint", "end", "expected"),
    [
        (3.0, -3.0, np.inf, 2 * np.pi - 3),
        (6 * np.pi + 0.2, -0.1, np.inf, 6 * np.pi - 0.1),
        (2.4, -2.4, 2.5, -2.4),
        (2.4, -3.0, 2.5, -2.5),
        (6.0, 0.5, 6.2, 0.5),
    ],
)
def test_an_angle_goes_the_short_way_that_the_envelope_allows(start, setpoint, end, expected):
    positions = run(make(angle=True, end=end, at=start), [setpoint] * 700)[0]
    assert positions[-1] == pytest.approx(expected)
    assert_bounded(positions)


def test_a_wrapped_stream_turns_on():
    angles = 1.5 * DT * np.arange(1200)
    positions = run(make(angle=True), np.angle(np.exp(1j * angles)))[0, :, 0]
    assert positions[400:] == pytest.approx(angles[400:])


def test_without_bounds_a_setpoint_passes_at_rest():
    setpoints = np.random.default_rng(0).normal(size=(5, 2))
    motion = run(make(2, speed=np.inf, acceleration=np.inf), setpoints)
    assert (motion[0] == setpoints).all()
    assert not motion[1:].any()


def test_a_speed_bound_holds_alone():
    positions = run(make(acceleration=np.inf), [1.0] * 120)[0]
    assert peak(positions, 1) == pytest.approx(SPEED)
    assert positions[-1] == 1


@pytest.mark.parametrize("ticks", [30, 100, 150, 190])
@pytest.mark.parametrize("is_step", [False, True])
def test_a_halt_brakes_within_the_bounds_and_the_envelope(ticks, is_step):
    reference = make(2, end=1.0)
    if not is_step:
        reference.follow(Waypoints(np.array([1.0]), np.array([[1.0, 0.5]])))
    before = run(reference, [[1.0, 0.5] if is_step else None] * ticks)
    reference.halt()
    resting = reference.at(1e3)[0]
    positions = np.vstack([before[0], run(reference, [None] * 60)[0]])
    assert reference.is_resting
    assert positions[-1] == pytest.approx(resting)
    assert positions[:, 1] == pytest.approx(positions[:, 0] / 2)
    assert positions.max() <= 1 + 1e-12
    assert_bounded(positions)


def test_new_bounds_keep_the_motion_and_the_setpoint():
    reference = make()
    before = run(reference, [2.0] * 80)[0]
    reference.bound(Shaping(np.ones(1), np.full(1, ACCELERATION)), np.array([[-5.0], [5.0]]))
    after = run(reference, [None] * 400)[0]
    assert_bounded(np.vstack([before, after]))
    assert peak(after[30:], 1) == pytest.approx(1)
    assert after[-1] == 2
