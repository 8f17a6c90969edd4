"""Lower the order as far as the fit and the closed loop allow.

The order that predicts best also models noise that no controller can act on, such as a sensor's
ripple. Those states make a controller larger and more brittle, and no better.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ddlqg_ros.errors import DdlqgError, SolverError
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.judge.plausible import stable_share
from ddlqg_ros.synthesis.judge.validation import horizon_of, predict
from ddlqg_ros.synthesis.lqg.caution import tuned_law
from ddlqg_ros.synthesis.lqg.demands import Demands, seeks_margins
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.regularisers import Regularisers, Tuner
from ddlqg_ros.synthesis.paper.method import paper_law
from ddlqg_ros.synthesis.specification import Specification
from ddlqg_ros.synthesis.undriven import cut_undriven


def simplest(identified: Identified, spec: Specification) -> Identified:
    """Return the lowest order that predicts, and controls the best model, almost as well."""
    history, samples = identified.history, identified.samples
    identified = replace(identified, model=cut_undriven(identified.model, samples, spec))
    if history is None or not history.lower_orders():
        return identified
    judged, horizon = samples.part(0.0, tuned.JUDGED_SAMPLES / len(samples)), horizon_of(identified)

    def tuner(model: Model) -> Tuner:
        return Tuner(LqgProblem(model, samples, spec))

    with suppress(SolverError):
        best = tuner(identified.model)
        doubtful = best.stable_share(best.law(best.start)) < tuned.LEAST_SHARE
        slack = tuned.SLACK_IF_DOUBTFUL if doubtful else tuned.SLACK
        most = 1 + tuned.COST_A_STATE * history.order + slack
        orders = [order for order in history.lower_orders() if doubtful or history.passable(order)]
        if not orders:
            return identified
        least = predict(identified.model, judged, horizon, 0.0).fit - tuned.FIT_LOSS
        chosen = None
        for model in (cut_undriven(history.model(order), samples, spec) for order in orders):
            with suppress(DdlqgError):
                lower = tuner(model)
                price = best.cost(lower.law(lower.start)) / best.reference
                price += tuned.COST_A_STATE * len(model.A)
                if price <= most and (predict(model, judged, horizon, 0.0).fit >= least).all():
                    # Many useless states make any low order look cheap, so try the next one too.
                    chosen, most = model, price - tuned.SLACK
                elif chosen:
                    break
        if chosen:  # margins on a doubtful model say nothing
            fuller = None if doubtful else identified.model
            return replace(identified, model=replace(chosen, fuller=fuller))
    return identified


class Solution(NamedTuple):
    """A law, and what it was designed on."""

    identified: Identified
    problem: LqgProblem
    law: Matrices
    tuning: Regularisers


def solve_keeping_margins(
    identified: Identified, spec: Specification, localised: Callable[[Identified], Identified]
) -> Solution:
    """Design on the model. Undo its reduction where that costs margins, or only feigns them.

    ``localised`` adds the local models that are derived from a model.
    """

    def problem_of(model: Model) -> tuple[Identified, LqgProblem]:
        placed = localised(replace(identified, model=model))
        return placed, LqgProblem(model, placed.samples, spec, placed.local)

    placed, problem = problem_of(identified.model)
    solved = paper_law(placed, problem) if spec.method == "paper" else tuned_law(problem)
    lower, fuller = Solution(placed, problem, *solved), identified.model.fuller
    if fuller is None or spec.method != "robust" or not seeks_margins(problem):
        return lower
    with suppress(DdlqgError):
        placed, best = problem_of(fuller)
        demands = Demands(best, [])
        lack = demands.lack(lower.law)
        feigned = (lack - Demands(problem, []).lack(lower.law)).max() > np.log(tuned.FEIGNED)
        if feigned or demands.are_missed(lack):
            law, tuning = tuned_law(best)
            gained = demands.price(lack) - demands.price(demands.lack(law))
            if (feigned or gained > 0) and stable_share(best, law) >= tuned.LEAST_SHARE:
                return Solution(placed, best, law, tuning)
    return lower
