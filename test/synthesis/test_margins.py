"""Margins by design. Each is measured on the true plant, with code that the design does not use."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.cli import main
from ddlqg_ros.synthesis.identify.model import LocalModel
from ddlqg_ros.synthesis.judge.margins import worst_margins
from ddlqg_ros.synthesis.judge.robustness import margin_findings
from ddlqg_ros.synthesis.lqg.caution import tuned_law
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.reserves import InputLoop
from testbed.machines import machine
from testbed.plants import fleet


@cache
def design_for(name, with_state=True, **settings):
    member = fleet.member(name)
    log = member.record(2000, 0)
    experiment = Experiment(log.u, log.y, log.x if with_state else None, member.dt)
    return synthesize(experiment, **member.weights(with_state), **settings)


def true_disks(plant, law):
    """Sweep the frequencies for the disk margin at each input."""
    z = np.exp(1j * np.geomspace(1e-4, np.pi, 3000))[:, None, None]
    G = plant.C @ np.linalg.solve(z * np.eye(len(plant.A)) - plant.A, plant.B[None])
    K = law[2] @ np.linalg.solve(z * np.eye(len(law[0])) - law[0], law[1][None]) + law[3]
    S = np.linalg.inv(np.eye(plant.B.shape[1]) - K @ G)
    return 1 / np.abs(np.einsum("fii->fi", S) - 0.5).max(axis=0)


def is_stable(plant, law, gain=1.0, ticks=0):
    """Close the loop with each input multiplied by a gain, and whole ticks late."""
    A, B, C, (Ac, Bc, Cc, Dc) = plant.A, plant.B * gain, plant.C, law
    m = B.shape[1]
    for _ in range(ticks):
        A = np.vstack([np.hstack([A, B]), np.zeros((m, len(A) + m))])
        B, C = np.eye(len(A))[:, -m:], np.pad(C, ((0, 0), (0, m)))
    return np.abs(np.linalg.eigvals(np.block([[A + B @ Dc @ C, B @ Cc], [Bc @ C, Ac]]))).max() < 1


def about_margins(design):
    return [finding for finding in design.findings if finding.kind == "margins"]


@pytest.mark.parametrize("name", ["cartpole", "badly_scaled"])
def test_the_default_reaches_half_at_a_modest_cost(name):
    member, design = fleet.member(name), design_for(name)
    assert true_disks(member, design_for(name, min_margin=0).state_space()).min() < 0.49
    assert true_disks(member, design.state_space()).min() > 0.49
    assert member.cost(design.state_space(), True) < 1.15
    assert not about_margins(design)


def test_a_default_that_is_out_of_reach_is_said_and_not_paid_for():
    member, design = fleet.member("maglev"), design_for("maglev")
    (finding,) = about_margins(design)
    assert (finding.effect, finding.signals) == ("informs", ["u1"])
    assert "modest cost" in finding.message
    assert member.cost(design.state_space(), True) < 1.05
    assert not about_margins(design_for("maglev", min_margin=0))


@pytest.mark.parametrize(("name", "least"), [("servo", 1.0), ("reactor", 0.8), ("maglev", 0.5)])
def test_a_stated_margin_is_there_on_the_true_plant(name, least):
    member, design = fleet.member(name), design_for(name, False, min_margin=least)
    assert design.verdict != "rejected"
    assert 0.97 * least < true_disks(member, design.state_space()).min() < 1.15 * least


def test_a_stable_plant_gets_any_margin_even_with_an_integrator():
    design = design_for("inverse_response", min_margin=1.8, integral=True)
    assert design.verdict != "rejected"
    assert true_disks(fleet.member("inverse_response"), design.state_space()).min() > 1.78


@pytest.mark.parametrize(
    ("name", "gains", "ticks"),
    [("servo", (0.5, 5), 0), ("servo", (1, 1), 6), ("arm", (0.6, 2), 2)],
)
def test_the_true_loop_holds_over_the_stated_gains_and_delay(name, gains, ticks):
    member = fleet.member(name)
    design = design_for(name, False, gain_range=gains, extra_delay=ticks * member.dt)
    m = member.B.shape[1]
    changes = [
        (np.where(which, gain, 1.0), late)
        for gain in np.geomspace(*gains, 5)
        for which in (*np.eye(m), np.ones(m))
        for late in range(ticks + 1)
    ]
    plain = design_for(name, False, min_margin=0).state_space()
    assert not all(is_stable(member, plain, *change) for change in changes)
    assert all(is_stable(member, design.state_space(), *change) for change in changes)
    assert design.verdict != "rejected"


@pytest.mark.parametrize("name", ["reactor", "drone"])
def test_the_reach_of_a_gain_range_is_where_the_loop_turns_unstable(name):
    design = design_for(name, min_margin=0)
    model, law, m = design.problem.model, design.law.state_space(), len(design.K)
    shares = InputLoop(model, design.law, 300).reach((0.1, 10), 0.0, 0.002)
    for share, which in zip(shares, (*np.eye(m), np.ones(m)), strict=True):
        inside, outside = (
            [is_stable(model, law, 10 ** (sign * step * share * which)) for sign in (1, -1)]
            for step in (0.98, 1.02)
        )
        assert all(inside)
        assert not all(outside)


def test_a_fraction_of_a_period_is_a_delay_too():
    dt = fleet.member("servo").dt
    plain = design_for("servo", False, min_margin=0).gains.delay_margin
    wanted = plain + 0.4 * dt
    design = design_for("servo", False, min_margin=0, extra_delay=wanted)
    assert wanted <= design.gains.delay_margin < wanted + 0.6 * dt


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ({"min_margin": 1.5}, "min_margin asks for 1.5"),
        ({"gain_range": (0.1, 9), "extra_delay": 0.1}, "at 'u1' it bears only a gain_range of 0."),
    ],
)
def test_a_demand_that_an_unstable_plant_forbids_rejects(demand, words):
    design = design_for("maglev", **demand)
    assert design.verdict == "rejected"
    assert words in design.reasons[0]


def test_the_method_nominal_only_checks_a_demand():
    plain, asked = (design_for("servo", method="nominal", min_margin=m) for m in (None, 1.5))
    np.testing.assert_array_equal(plain.K, asked.K)
    assert asked.verdict == "rejected" != plain.verdict
    assert "'robust'" in asked.reasons[0]


def test_of_two_laws_of_nearly_equal_cost_the_calmer_is_taken():
    member, chatter = fleet.member("inverse_response"), []
    for design in (design_for("inverse_response", min_margin=m) for m in (0, None)):
        (Ac, Bc, Cc, Dc), plant = design.state_space(), member.model
        x, z, commands, random = np.zeros(3), np.zeros(len(Ac)), [], np.random.default_rng(0)
        for w in random.standard_normal((3000, 4)):
            y = plant.C @ x + np.sqrt(np.diag(plant.measurement_noise)) * w[3:]
            commands.append(u := Cc @ z + Dc @ y)
            x = plant.A @ x + plant.B @ u + np.sqrt(np.diag(plant.process_noise)) * w[:3]
            z = Ac @ z + Bc @ y
        chatter.append(np.diff(commands, axis=0).std())
        assert member.cost(design.state_space(), True) < 1.03
    assert chatter[1] < 0.8 * chatter[0]


def with_local_gains(design, *gains):
    model, problem = design.problem.model, design.problem
    local = tuple(LocalModel(f"at gain {g}", replace(model, B=g * model.B)) for g in gains)
    return LqgProblem(model, problem.samples, problem.spec, local)


def test_the_margins_are_sought_and_reported_on_the_worst_local_model():
    design = design_for("servo", False)
    problem = with_local_gains(design, 0.5, 4)
    assert not is_stable(problem.local[1].plant, design.law.state_space())
    law, _ = tuned_law(problem)
    (margins,) = worst_margins(problem, law)
    disks = [true_disks(each.plant, law.state_space())[0] for each in problem.conditions]
    assert margins.disk == pytest.approx(min(disks), rel=0.01)
    assert margins.disk >= 0.5
    assert margins.where == "at gain 4"


@pytest.mark.parametrize(("gain", "effect"), [(-1, "rejects"), (3.2, "withholds")])
def test_a_local_model_on_which_the_law_fails_or_nearly_does_is_named(gain, effect):
    design = design_for("servo", False)
    problem = with_local_gains(design, 1.1, gain)
    (finding,) = margin_findings(problem, design.law, worst_margins(problem, design.law))
    assert finding.effect == effect
    assert f"at gain {gain}" in finding.message


def test_the_gimbal_beats_its_pid_with_a_lighter_and_a_heavier_camera():
    gimbal = machine("gimbal", 1)
    design = synthesize(gimbal.record(False, 3, seconds=12), **gimbal.goal)
    for camera in (0.7, 2):
        other = machine("gimbal", 1, camera=camera)
        assert other.judge(design.gains, ("holding", "pushed")).beats


@pytest.mark.parametrize(
    "setting",
    [
        *({"min_margin": value} for value in (-0.1, 2, np.nan, "wide", [0.5, 0.5])),
        *({"extra_delay": value} for value in (-1, np.inf, True)),
        *({"gain_range": v} for v in (2, (2, 0.5), (0, 2), (1.5, 2), (0.5, np.inf), "a")),
    ],
)
def test_a_demand_without_meaning_is_refused_by_name(setting):
    log = fleet.member("servo").record(50, 0)
    with pytest.raises(DdlqgError, match=next(iter(setting))):
        synthesize(Experiment(log.u, log.y), **setting)


def test_the_flags_reach_the_design(tmp_path, capsys):
    log, path = fleet.member("servo").record(1000, 0), tmp_path / "log.csv"
    table = np.column_stack([0.02 * np.arange(len(log.u)), log.u, log.y])
    np.savetxt(path, table, delimiter=",", header="t,u,y", comments="")
    command = f"synthesize {path} --input u --output y --json --out {tmp_path}/gains.yaml".split()
    flags = "--min-margin 1.1 --gain-range 0.5 8 --extra-delay 0.2"
    assert main([*command, *flags.split()]) == 0
    margins = json.loads(capsys.readouterr().out)["margins"]["u"]
    assert margins["disk"] >= 1.1
    assert margins["gain_high"] >= 8
    assert margins["delay"] >= 0.2
    assert main([*command, "--min-margin", "3"]) == 2
