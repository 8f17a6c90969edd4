"""Lower the order as far as the fit and the closed loop allow.

The order that predicts best also models noise that no controller can act on, such as a sensor's
ripple. Those states make a controller larger and more brittle, and no better.
"""

from contextlib import suppress
from dataclasses import replace

from ddlqg_ros.errors import DdlqgError, SolverError
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.judge.validation import horizon_of, predict
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.regularisers import Tuner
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
        return replace(identified, model=chosen or identified.model)
    return identified
