"""The verdict under rate limits and a feedforward, and limits that have two readings."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import DdlqgError, Experiment, synthesize
from ddlqg_ros.settings.config import parse_config
from ddlqg_ros.synthesis.inspection import check_experiment
from ddlqg_ros.synthesis.synthesize import synthesize_from_config
from testbed.design import nonlinear
from testbed.design.linear import reactor_log
from testbed.design.rates import cartpole_trial, fleet_trial

REACTOR = reactor_log(300, 0.02, 0)


def advice(design):
    pairs = re.findall(r"(\S+) a second for '(\w+)'", design.reasons[0].partition("Allow")[2])
    return {name: float(rate) for rate, name in pairs}


@pytest.mark.parametrize("rate", [10, 40])
def test_a_rate_at_which_the_cartpole_falls_is_rejected_and_the_advised_one_holds_it(rate):
    design, falls = cartpole_trial(rate)
    assert falls
    assert design.verdict == "rejected"
    advised, falls = cartpole_trial(advice(design)["force"])
    assert not falls
    assert advised.verdict == "certified"
    assert advised.gains.input_rate[0] < 400


@pytest.mark.parametrize(
    ("name", "step", "verdict", "is_lost"),
    [
        ("maglev", 0.03, "rejected", True),
        ("maglev", 10.0, "certified", False),
        ("inverse_response", 0.003, "uncertified", False),
        ("inverse_response", 1.0, "certified", False),
    ],
)
def test_the_verdict_agrees_with_the_true_plant(name, step, verdict, is_lost):
    design, lost = fleet_trial(name, step)
    assert (design.verdict, lost) == (verdict, is_lost)


def test_only_the_slow_input_is_named_whatever_the_units_and_order():
    design = synthesize(REACTOR, max_rate={"u1": 1000, "u2": 0.01})
    swapped = Experiment(REACTOR.u[:, ::-1] * [100, 1], REACTOR.y, REACTOR.x, REACTOR.dt)
    other = synthesize(swapped, max_rate=[1, np.inf])
    assert design.verdict == other.verdict == "rejected"
    assert advice(other) == {"u1": pytest.approx(100 * advice(design)["u2"])}
    assert list(advice(design)) == ["u2"]


def test_a_generous_rate_changes_nothing_else_and_is_part_of_the_certificate():
    free, limited = synthesize(REACTOR), synthesize(REACTOR, max_rate=1e4)
    np.testing.assert_array_equal(free.K, limited.K)
    assert free.verdict == limited.verdict == "certified"
    assert "max_rate" not in " ".join(free.reasons)
    assert replace(limited.gains, input_rate=[1, 1]).verdict == "uncertified"


def test_the_configs_rate_reaches_the_verdict():
    log = nonlinear.cartpole_log(nonlinear.CartPoleParameters(), 0, 3000)
    values = {"inputs": "force", "outputs": ["cart", "pole"], "signals.force.safe": 1}
    for rate, verdict in ((10, "rejected"), (2000, "certified")):
        config = parse_config(values | {"signals.force.max_rate": rate})
        gains = synthesize_from_config([log], config).gains
        assert (gains.verdict, *gains.input_rate, *gains.safe_command) == (verdict, rate, 1)


@pytest.mark.parametrize("rate", [0, -1, np.nan, "fast", [1, 2, 3], {"u3": 1}, [(-1, 1), (-1, 1)]])
def test_a_bad_rate_is_named(rate):
    with pytest.raises(DdlqgError, match="max_rate"):
        synthesize(REACTOR, max_rate=rate)


def test_the_limits_judge_the_command_with_its_feedforward():
    log = nonlinear.cartpole_log(nonlinear.CartPoleParameters(), 0, 3000)
    carried = Experiment(log.u, log.y, dt=log.dt, feedforward=np.full(len(log), 10))
    design = synthesize(carried, limits=(1, 20))
    assert design.verdict == "certified"
    np.testing.assert_allclose(design.K, synthesize(log, limits=(-9, 10)).K)
    assert any("Keep publishing" in reason for reason in design.reasons)
    assert "at or past its limit" in synthesize(carried, limits=(-20, 10 - 1e-2)).reasons[0]


def test_saturation_is_found_in_the_command_and_not_in_the_input():
    added = np.linspace(0, 1, len(REACTOR))[:, None] * [1, 0]
    commands = np.minimum(REACTOR.u + added, [0.75, np.inf])
    findings = check_experiment(Experiment(commands - added, REACTOR.y, feedforward=added))
    assert any("u1 sits at its limit of 0.75" in finding.message for finding in findings)


@pytest.mark.parametrize(
    ("limits", "read", "other"),
    [
        ([(-1, 0), (0.1, 1)], [(-1.0, 0.1), (0.0, 1.0)], [(-1.0, 0.0), (0.1, 1.0)]),
        ((0.2, 0.8), [(-0.2, 0.2), (-0.8, 0.8)], [(0.2, 0.8), (0.2, 0.8)]),
    ],
)
def test_limits_with_two_readings_warn_and_either_can_be_given_by_name(limits, read, other):
    by_name = [dict(zip(["u1", "u2"], ranges, strict=True)) for ranges in (read, other)]
    with pytest.warns(UserWarning, match=re.escape(f"read as limits={by_name[0]}")) as caught:
        design = synthesize(REACTOR, limits=limits)
    assert [(str(w.message) in design.reasons, w.filename) for w in caught] == [(True, __file__)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        designs = [design, *(synthesize(REACTOR, limits=named) for named in by_name)]
    found = [list(zip(d.gains.input_min, d.gains.input_max, strict=True)) for d in designs]
    assert found == [read, read, other]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limits", [5, (-1, 2), (8, 2), [(-1, 1), (-2, 2)], [3, (-1, 2)]])
def test_limits_with_one_reading_do_not_warn(limits):
    assert "two readings" not in " ".join(synthesize(REACTOR, limits=limits).reasons)
