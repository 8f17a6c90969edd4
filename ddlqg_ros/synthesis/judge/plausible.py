"""The law on the plants that fit the log as well as the model does."""

from collections.abc import Iterator
from math import ceil

import numpy as np
from scipy import special

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.judge.advice import better_log
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.regularisers import affordable_draws, costs


def stable_share(problem: LqgProblem, law: Matrices) -> float:
    """Return the share of the plausible plants that a law stabilises."""
    plants = problem.model.draw(affordable_draws(problem.model, tuned.VERDICT_DRAWS))
    return float(np.mean(np.isfinite(costs(plants, problem, law))))


def uncertainty_findings(identified: Identified, law: Matrices, share: float) -> Iterator[Finding]:
    """Reject a law that fails on too many of them."""
    if share < tuned.LEAST_SHARE:
        cause = f"The gains stabilise only {share:.0%} of the plants that fit the log equally well."
        # The errors that the loop bears, in standard deviations, must grow to those of 99.7%.
        borne = special.ndtri((1 + share) / 2)
        shortfall = min(ceil((3 / max(borne, 1e-3)) ** 2), tuned.MOST_LONGER)
        yield Finding("uncertain", Effect.REJECTS, cause, *better_log(identified, law, shortfall))
