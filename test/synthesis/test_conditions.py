"""One law for logs, or halves of a log, that show different plants."""

from dataclasses import replace

import numpy as np

from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.synthesis import constants
from testbed.machines import machine
from testbed.plants import fleet
from testbed.plants.recording import record
from testbed.plants.scoring import stationary_cost

MEMBER = fleet.member("inverse_response")
EAGER = {"max_error": 0.02, "max_effort": 1.0}


def plant(gain):
    return replace(MEMBER.model, B=gain * MEMBER.B)


def log_of(gain, seed, with_state=False, length=500):
    log = record(plant(gain), length, seed)
    return Experiment(log.u, log.y, log.x if with_state else None, MEMBER.dt)


def holds(design, gain):
    return np.isfinite(stationary_cost(plant(gain), design.state_space(), np.eye(3), np.eye(1)))


def kinds(design):
    return {finding.kind for finding in design.findings}


def test_one_law_holds_on_logs_of_different_gain():
    logs = [log_of(gain, seed, True) for seed, gain in enumerate((1, 6))]
    design = synthesize(logs, integral=True, **EAGER)
    assert holds(design, 1)
    assert holds(design, 6)
    assert not holds(synthesize(logs[0], integral=True, **EAGER), 6)
    assert (design.verdict, kinds(design)) == ("uncertified", {"conditions"})
    assert design.fit.min() > 85
    assert design.gains.data_samples == sum(map(len, logs))


def test_logs_of_one_plant_stay_pooled_and_are_certified():
    design = synthesize([log_of(1, seed) for seed in range(3)])
    assert not design.problem.local
    assert design.verdict == "certified"


def test_logs_that_no_law_serves_are_rejected_and_one_is_named(monkeypatch):
    monkeypatch.setattr(constants, "TRIALS", (10, 10))  # no search can succeed
    design = synthesize([log_of(1, 0, True), log_of(-1, 1, True)], integral=True)
    assert design.verdict == "rejected"
    assert any("unstable in log" in reason for reason in design.reasons)


def test_a_log_too_short_for_a_model_is_named():
    logs = [log_of(1, 0, True), log_of(3, 1, True, length=30), log_of(2, 2, True)]
    reasons = " ".join(synthesize(logs).reasons)
    assert "differs between logs 1 and 3" in reasons
    assert "Nothing is known of the gains in log 2" in reasons


def test_the_law_holds_on_both_halves_of_a_log_that_changes():
    first, second = log_of(1, 0), log_of(6, 1)
    u, y = np.vstack([first.u, second.u]), np.vstack([first.y, second.y])
    design = synthesize(Experiment(u, y, dt=MEMBER.dt, breaks=[len(first)]), **EAGER)
    assert [local.where.split()[2] for local in design.problem.local] == ["first", "second"]
    assert holds(design, 1)
    assert holds(design, 6)
    assert design.verdict == "uncertified"


def test_one_design_holds_the_crane_on_three_cables():
    cranes = [machine("crane", 1, cable=cable) for cable in (0.4, 1, 2)]
    logs = [crane.record(False, 6, seconds=20, take=k) for k, crane in enumerate(cranes)]
    design = synthesize(logs, order=6, **cranes[0].goal)
    assert design.verdict == "uncertified"
    assert "change" not in kinds(design)
    assert not any(crane.judge(design.gains, ("pushed", "moving")).failed() for crane in cranes)
