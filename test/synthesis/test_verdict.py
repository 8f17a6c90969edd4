"""Logs that must never earn a certificate, and logs that must."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.simulation.machines.linear import LinearPlant, reactor
from ddlqg_ros.simulation.optimum import optimal_law
from testbed.design import kinds, nonlinear
from testbed.design.linear import reactor_design, reactor_log
from testbed.plants import fleet
from testbed.plants.recording import record

SMALL = ["reactor", "servo", "maglev", "flexible_joint", "crane"]
both = pytest.mark.parametrize("with_state", [True, False])


def drive(model, command, steps, with_state):
    plant, rows = LinearPlant(model, 0.1), []
    for t in range(steps):
        y = plant.measure()
        rows.append((command(t, y, plant.state), y, plant.state))
        plant.step(rows[-1][0])
    u, y, x = zip(*rows, strict=True)
    return Experiment(u, y, x if with_state else None)


def says(design, words):
    return any(words in reason for reason in design.reasons)


@both
@pytest.mark.parametrize("pole", [0.0, 0.9, 1.0])
def test_outputs_that_the_inputs_do_not_affect_are_rejected(with_state, pole, tmp_path):
    deaf = replace(reactor(), A=pole * np.eye(4), B=np.zeros((4, 2)))
    log = record(deaf, 1000, 0)
    design = synthesize(Experiment(log.u, log.y, log.x if with_state else None))
    assert design.verdict == "rejected"
    assert "do not move the outputs" in design.reasons[0]
    with pytest.raises(DdlqgError, match="rejected"):
        design.save(tmp_path / "gains.yaml")
    assert not list(tmp_path.iterdir())


@both
def test_a_single_sine_is_never_certified(with_state):
    model = fleet.member("inverse_response").model
    design = synthesize(drive(model, lambda t, y, x: np.sin([0.3 * t]), 1000, with_state))
    assert design.verdict != "certified"
    assert says(design, "single sine")


@both
@pytest.mark.parametrize("law", ["state", "observer", "proportional"])
def test_feedback_with_no_excitation_is_never_certified(with_state, law):
    member = fleet.member("servo" if law == "proportional" else "reactor")
    A, B, C, D = optimal_law(member.model, member.state_weight, member.input_weight)
    memory = np.zeros(len(A))

    def command(t, y, x):
        u, memory[:] = C @ memory + D @ y, A @ memory + B @ y
        return {"state": member.feedback @ x, "observer": u, "proportional": -0.5 * y}[law]

    design = synthesize(drive(member.model, command, 3000, with_state))
    assert design.verdict != "certified"
    assert says(design, "no excitation")


@both
@pytest.mark.parametrize("factor", [0.7, -1.0])
def test_a_plant_that_changes_halfway_is_never_certified(with_state, factor):
    member = fleet.member("inverse_response")
    models = member.model, replace(member.model, B=factor * member.B)
    logs = [record(model, 1000, seed) for seed, model in enumerate(models)]
    u, y, x = (np.vstack([getattr(log, name) for log in logs]) for name in "uyx")
    design = synthesize(Experiment(u, y, x if with_state else None, breaks=[len(logs[0].u)]))
    assert design.verdict != "certified"
    assert says(design, "changed between")


def test_an_input_without_effect_is_named():
    member = fleet.member("oven")
    log = record(replace(member.model, B=member.B * [1, 0, 1]), 1000, 0)
    assert says(synthesize(Experiment(log.u, log.y, log.x)), "'u2' barely moves any output")


def test_a_fit_that_ignores_delay_gets_no_proof():
    case = kinds.delayed(fleet.member("servo"), 2000, 0, True)
    design = synthesize(Experiment(case.log.u, case.log.y, case.log.x[:, :2]), method="nominal")
    assert design.verdict != "certified"
    assert design.guarantee is None


def test_the_reactor_certifies_from_200_samples_but_not_from_15():
    assert {reactor_design(200, 0.02, seed).verdict for seed in range(10)} == {"certified"}
    assert "certified" not in {reactor_design(15, 0.02, seed).verdict for seed in range(5)}


@pytest.mark.parametrize(
    ("noise", "steps"), [({}, 3000), ({"cart_noise": 0, "bob_noise": 0}, 9000)]
)
def test_the_cartpole_certifies_from_its_encoders(noise, steps):
    log = nonlinear.cartpole_log(nonlinear.CartPoleParameters(**noise), 0, steps)
    assert synthesize(log, **nonlinear.CARTPOLE_GOAL).verdict == "certified"


def test_recording_as_long_as_advised_certifies():
    for seed in range(3):
        first = reactor_design(200, 0.2, seed)
        times = first.summary()["record_longer"]
        assert says(first, f"about {times} times longer")
        assert reactor_design(200 * times, 0.2, seed + 50).verdict == "certified"


def test_a_stated_bound_proves_only_if_the_log_agrees_with_it():
    log = reactor_log(200, 0.001, 0)
    honest, too_small, loose = (synthesize(log, noise_bound=b) for b in (0.001, 0.0004, 0.1))
    assert honest.verdict == "certified"
    assert says(honest, "stated noise bound")
    assert says(too_small, "contradicts the stated noise bound")
    assert says(loose, "more samples do not help")
    assert too_small.verdict == loose.verdict == "uncertified"


def test_a_pair_of_bounds_is_on_the_states_and_then_the_outputs():
    log = record(
        replace(reactor(1e-4), measurement_noise=1e-6 / 3 * np.eye(2)),
        200,
        0,
        feedback=fleet.member("reactor").feedback,
    )
    experiment = Experiment(log.u, log.y, log.x)
    for bound in ((1e-4, 1e-3), ([1e-4] * 4, [1e-3] * 2), [1e-4] * 4 + [1e-3] * 2):
        assert json.loads(json.dumps(synthesize(experiment, noise_bound=bound).summary()))[
            "guarantee"
        ]
    assert says(synthesize(experiment, noise_bound=(1e-3, 1e-4)), "contradicts")


def test_a_setpoint_that_cannot_be_held_is_named_and_rejected_if_the_plant_would_fall():
    beyond = reactor_design(200, 0.02, 0, setpoint=[0.0, 2.0], limits=0.5)
    assert beyond.verdict == "rejected"
    assert "at or past its limit" in beyond.reasons[0]
    log = fleet.member("cartpole").record(500, 0)
    leaning = synthesize(Experiment(log.u, log.y, log.x), setpoint=[0.0, 0.1])
    assert says(leaning, "cannot hold 'y2' at its setpoint")


def test_noise_that_fills_the_limits_of_an_unstable_plant_is_rejected():
    design = reactor_design(500, 0.2, 0, limits=0.1)
    assert design.verdict == "rejected"
    assert "into its limit" in design.reasons[0]


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_no_usable_design_is_unstable_in_a_sample_of_each_kind(kind):
    runs = [kinds.trial(kind, index, SMALL) for index in range(0, 10, 2)]
    usable = [cost for design, cost in runs if design and design.verdict != "rejected"]
    assert len(usable) >= 3
    assert np.isfinite(usable).all()
