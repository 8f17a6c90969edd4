import numpy as np
import pytest
from motions import ACCELERATION, DT, SPEED, assert_bounded, make, run
from scipy import interpolate

from ddlqg_ros.errors import DataError
from ddlqg_ros.law.reference.waypoints import Waypoints

TIMES = np.array([1.0, 2.5, 3.2, 5.0])
POINTS = np.array([[0.3, -0.2], [0.9, 0.1], [0.7, 0.4], [0.0, 0.5]])
SPEEDS = np.array([[0.4, 0.0], [0.1, 0.3], [-0.4, 0.2], [0.0, 0.0]])
KNOTS, GRID = np.append(0, TIMES), np.linspace(0.01, 4.99, 200)


def from_rest(rows):
    return np.vstack([[0, 0], rows])


def played(reference, waypoints):
    ticks = round(reference.follow(waypoints).duration / DT) + 3
    return run(reference, [None] * ticks)[0]


def test_a_spline_has_the_clamped_cubics_speeds_and_no_jump_in_acceleration():
    trajectory = make(2).plan(Waypoints(TIMES, POINTS))
    cubic = interpolate.CubicSpline(KNOTS, from_rest(POINTS), bc_type="clamped")
    before, after = (trajectory.sample(KNOTS + side) for side in (-1e-7, 1e-7))
    assert after[:2] == pytest.approx(np.array([cubic(KNOTS), cubic(KNOTS, 1)]), abs=1e-6)
    assert after == pytest.approx(before, abs=1e-5)
    assert trajectory.delay == 0


@pytest.mark.parametrize("given", [(), (SPEEDS,), (SPEEDS, -SPEEDS)])
def test_pieces_are_straight_cubic_or_quintic_by_what_is_given(given):
    reference = make(2, acceleration=1e3)
    trajectory = reference.plan(Waypoints(TIMES, POINTS, *given, is_smooth=False))
    knots = np.stack([from_rest(rows) for rows in (POINTS, *given)], axis=1)
    expected = interpolate.BPoly.from_derivatives(KNOTS, knots)
    for order, found in enumerate(trajectory.sample(GRID)):
        assert found == pytest.approx(expected(GRID, order), abs=1e-9)


def test_points_in_the_past_are_skipped():
    late = Waypoints(TIMES - 2.6, POINTS, SPEEDS, is_smooth=False)
    trajectory = make(2, at=0.5).plan(late)
    knots = np.stack([[[0.5, 0.5], *POINTS[2:]], from_rest(SPEEDS[2:])], axis=1)
    expected = interpolate.BPoly.from_derivatives([0, 0.6, 2.4], knots)
    assert trajectory.sample(GRID / 2.1)[0] == pytest.approx(expected(GRID / 2.1))


@pytest.mark.parametrize(("digits", "error"), [(3, 0.3), (5, 0.03), (16, 1e-3)])
def test_dense_rounded_points_give_the_true_acceleration(digits, error):
    times = np.arange(10_001) * 1e-3
    path = np.round(1 - np.cos(0.6 * np.pi * times), digits)[:, None]
    trajectory = make().plan(Waypoints(times, path))
    inner = times[300:-300]
    positions, _, accelerations = trajectory.sample(inner)[..., 0]
    assert trajectory.delay == 0
    assert positions == pytest.approx(path[300:-300, 0], abs=max(2 * 10.0**-digits, 1e-6))
    true = (0.6 * np.pi) ** 2 * np.cos(0.6 * np.pi * inner)
    assert np.std(accelerations - true) < error


@pytest.mark.parametrize("offset", [0.0, 0.01])
def test_a_path_that_sets_out_in_motion_is_joined_and_keeps_its_times(offset):
    times = DT * np.arange(943)
    positions = played(make(at=offset), Waypoints(times, np.sin(times)[:, None]))[:, 0]
    assert_bounded(np.append([offset] * 2, positions), 0.02)
    assert positions[150:943] == pytest.approx(np.sin(times[150:]), abs=1e-5)


def test_a_path_that_starts_elsewhere_is_gone_to_first():
    reference = make(2, at=-1.0)
    positions = played(reference, Waypoints(KNOTS, from_rest(POINTS), from_rest(SPEEDS)))
    assert_bounded(np.vstack([[-1, -1], positions]), 0.02)


@pytest.mark.parametrize("is_smooth", [True, False])
def test_what_is_too_fast_is_slowed_along_its_path(is_smooth):
    waypoints = Waypoints(TIMES / 10, POINTS, is_smooth=is_smooth)
    path = make(2, speed=1e9, acceleration=1e9).plan(waypoints).sample(np.linspace(0, 0.5, 3000))[0]
    reference = make(2)
    trajectory, positions = reference.plan(waypoints), played(reference, waypoints)
    assert_bounded(from_rest(positions), 0.02)
    assert np.linalg.norm(positions[:, None] - path, axis=2).min(1).max() < 1e-3
    assert trajectory.delay == pytest.approx(trajectory.duration - 0.5)
    assert trajectory.duration < 2.5


def test_a_straight_piece_loses_only_the_time_to_start_and_stop():
    trajectory = make().plan(Waypoints(np.array([4.0]), np.array([[4.0]]), is_smooth=False))
    assert 0.9 / ACCELERATION < trajectory.delay < 2.5 / ACCELERATION


@pytest.mark.parametrize("seed", range(4))
def test_no_succession_of_trajectories_and_steps_passes_the_bounds(seed):
    rng, reference, rows, refused = np.random.default_rng(seed), make(2, end=2.0), [], 0
    for _ in range(30):
        count = rng.choice([1, 2, 5, 40])
        times = np.cumsum(rng.uniform(0.2, 1, count)) * rng.choice([0.003, 0.05, 1])
        times -= rng.choice([0, times[0], times[-1] / 2])
        points = rng.choice([0.0, 1]) * reference.now[0] / 2
        points = points + rng.choice([1e-3, 0.3]) * rng.uniform(-1, 1, (count, 2))
        given = rng.normal(0, 0.3, (rng.integers(3), count, 2))
        try:
            reference.follow(Waypoints(times, points, *given, is_smooth=rng.random() < 0.5))
        except DataError:
            refused += 1
        rows += [*run(reference, [None] * rng.integers(1, 90))[0]]
        if rng.random() < 0.3:
            rows += [*run(reference, [rng.uniform(-3, 3, 2)] * rng.integers(1, 90))[0]]
    assert refused < 3
    assert np.abs(rows).max() <= 2.001
    assert_bounded(np.array(rows), 0.05)


def test_a_point_that_is_replaced_every_other_tick_is_kept_up_with():
    reference = make()
    for tick in range(0, 400, 2):
        point = np.array([[SPEED / 4 * DT * (tick + 10)]])
        reference.follow(Waypoints(np.array([10 * DT]), point, is_smooth=False))
        run(reference, [None] * 2)
    assert reference.now[0] == pytest.approx(point[0], abs=0.15)


@pytest.mark.parametrize("turns", [0, 3])
def test_angles_are_followed_across_the_wrap(turns):
    angles = 2.5 + np.linspace(0, 5, 11)[:, None]
    waypoints = Waypoints(np.arange(11.0), np.angle(np.exp(1j * angles)))
    trajectory = make(angle=True, at=2.5 + 2 * np.pi * turns).plan(waypoints)
    assert trajectory.sample(np.arange(11.0))[0] == pytest.approx(angles + 2 * np.pi * turns)


@pytest.mark.parametrize(
    ("waypoints", "words"),
    [
        (Waypoints(TIMES, 2 * POINTS), "column 0 has a point at 1.8, outside -1 to 1"),
        (Waypoints(TIMES, POINTS, 9 * SPEEDS), "curves between points"),
        (Waypoints(TIMES - 6, POINTS), "ended 1 s ago"),
    ],
)
def test_what_leaves_the_envelope_or_has_passed_is_refused(waypoints, words):
    with pytest.raises(DataError, match=words):
        make(2, end=1.0).plan(waypoints)


@pytest.mark.parametrize("is_smooth", [True, False])
@pytest.mark.parametrize(
    ("times", "ends"), [([10.0], [0.0]), ([0.0, 10.0], [0.2, 0.3]), ([0.3], [0.0])]
)
def test_a_new_path_in_mid_move_goes_little_past_the_braking_distance(times, ends, is_smooth):
    reference = make()
    position, speed, _ = run(reference, [5.0] * 40)[:, -1, 0]
    trajectory = reference.plan(Waypoints(np.array(times), np.array([ends]).T, is_smooth=is_smooth))
    reached = trajectory.sample(np.linspace(0, trajectory.duration, 1000))[0]
    assert speed > 0.8 * SPEED
    assert reached.max() < position + speed**2 / ACCELERATION
    assert reached[-1] == pytest.approx(ends[-1], abs=1e-9)
    assert trajectory.delay < (1e-9 if times[-1] == 10 else 1)


def test_a_point_that_is_given_twice_is_a_pause():
    reference = make()
    reference.follow(Waypoints(np.array([1.0, 2, 5, 6]), np.array([[0.0], [0.5], [0.5], [0.2]])))
    position, second = run(reference, [None] * round(6 / DT))[0, :, 0], round(1 / DT)
    assert position[:second] == pytest.approx(0.0)
    assert position[2 * second : 5 * second] == pytest.approx(0.5)
    assert (position.min(), position.max()) == pytest.approx((0.0, 0.5))
