import numpy as np
import pytest

from ddlqg_ros import Controller, DdlqgError, Experiment, synthesize
from ddlqg_ros.simulation.machines.linear import LinearPlant
from ddlqg_ros.synthesis.recheck import recheck
from testbed.design import changes, nonlinear
from testbed.plants import fleet


def design_for(name, **settings):
    member = fleet.member(name)
    log = member.record(2000, 0)
    experiment = Experiment(log.u, log.y, log.x, member.dt)
    return member, synthesize(experiment, **member.weights(True), **settings)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["servo", "maglev", "cartpole", "flexible_joint", "reactor"])
def test_margins_agree_with_python_control(name):
    control = pytest.importorskip("control", minversion="0.10.2")
    member, design = design_for(name)
    gains, m = design.gains, member.B.shape[1]
    plant = control.ss(gains.A, gains.B, gains.C, 0, gains.dt)
    whole = -control.ss(*design.state_space(), gains.dt) * plant
    omega = np.geomspace(1e-3, 0.99999 * np.pi / gains.dt, 3000)
    for index, ours in enumerate(design.evidence.margins):
        loop = control.feedback(whole, np.diag(np.arange(m) != index).astype(float))[index, index]
        factors, phases, _, _, crossings, _ = control.stability_margins(
            control.frd(loop, omega), True
        )
        assert ours.phase == pytest.approx(np.abs(phases).min(), rel=0.01)
        assert ours.bandwidth == pytest.approx(crossings.max() / (2 * np.pi), rel=0.01)
        assert ours.delay == pytest.approx((np.radians(phases % 360) / crossings).min(), rel=0.01)
        assert ours.disk == pytest.approx(control.disk_margins(loop, omega)[0], rel=0.01)
        assert ours.gain_high <= 1.01 * factors[factors > 1].min(initial=np.inf)
        for factor, inward in ((ours.gain_high, 0.99), (ours.gain_low, 1.01)):
            if factor > 1e-3:
                inside, outside = (
                    control.feedback(k * loop).poles() for k in (factor * inward, factor / inward)
                )
                assert np.abs(inside).max() < 1 < np.abs(outside).max()


def test_the_expected_effort_and_error_are_what_the_true_plant_shows():
    member, design = design_for("arm")
    u, y = nonlinear.run(LinearPlant(member.model, member.dt), Controller(design.gains), 8000)
    np.testing.assert_allclose(design.evidence.effort, u.std(axis=0), rtol=0.1)
    np.testing.assert_allclose(design.evidence.error, y.std(axis=0), rtol=0.1)


def test_check_passes_the_same_robot_and_fails_a_changed_one():
    for answers in (changes.cartpole_answers(0), changes.fleet_answers("arm", 0)):
        assert [answers[log] for log in ("same", "reversed motor", "doubled mass")] == [1, 0, 0]


def test_check_refuses_a_log_that_cannot_tell():
    member, design = design_for("servo")
    baseline = nonlinear.ProportionalDerivative(-0.5, 0.0, member.dt, np.inf)
    quiet = Experiment(
        *nonlinear.run(LinearPlant(member.model, member.dt), baseline, 500), dt=member.dt
    )
    with pytest.raises(DdlqgError, match="cannot tell"):
        recheck(design.gains, quiet)
    with pytest.raises(DdlqgError, match=r"at 50 Hz, but the log has .* at 10 Hz"):
        recheck(design.gains, Experiment(quiet.u, quiet.y, dt=0.1))
