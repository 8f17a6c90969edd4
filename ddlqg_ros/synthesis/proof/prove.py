"""Try a proof, and say what was proved, or what would make one possible."""

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.judge.advice import lasting_motion, towards_a_proof
from ddlqg_ros.synthesis.proof.bias import feedback_remedy
from ddlqg_ros.synthesis.proof.plant_set import plant_set
from ddlqg_ros.synthesis.proof.small_gain import Certificate, certify
from ddlqg_ros.synthesis.specification import Specification


def prove(
    identified: Identified, law: Matrices, spec: Specification
) -> tuple[Certificate | None, Finding]:
    """Return the test and its outcome. There is no test if the log contradicts its assumptions."""
    plants = plant_set(identified, spec)
    if isinstance(plants, Finding):
        return None, plants
    test = certify(plants, law)
    cause = f"No proof: the log leaves the plant too uncertain (loop gain {test.gain:.2f})."
    if test.proved:
        basis = f"at {100 * spec.confidence:g}% confidence"
        basis = basis if spec.noise_bound is None else "within the stated noise bound"
        cause = (
            f"The loop is proved stable for every linear plant that fits the log {basis}. That "
            "holds near the recorded range, while no input saturates."
        )
        remedy = ""
        if any(len(np.unique(values)) == 2 for _, values in identified.samples.inputs):
            cause += " It assumes no deadband, which an input with only two levels cannot show."
        if plants.bias and not plants.bias.is_tested:
            cause += (
                " It assumes that feedback from unlogged signals, if there was any, moved the "
                f"outputs by under {tuned.CLEAR_EFFECT:g} times their noise."
            )
            remedy = "" if identified.samples.excitation.any() else "--excitation would test that."
    elif lasting := lasting_motion(identified, law):
        cause, remedy = "No proof: the loop keeps a mode that never fades.", lasting
    elif test.bias_gain >= 1:
        cause = (
            "No proof: the log was taken under feedback, which can hide a slow unstable mode or, "
            "if it used an unlogged signal, bias the model. These gains differ too much from that "
            f"feedback to be safe from it (loop gain {test.bias_gain:.2f})."
        )
        remedy = feedback_remedy(identified.samples)
        return test, Finding(
            "feedback", Effect.WITHHOLDS, cause, remedy, identified.samples.inputs.names
        )
    elif np.isinf(test.gain):
        cause = (
            "No proof: the loop is unstable on a plain regression of the log, though not on the "
            "refined model."
        )
        remedy = "Record at least 4 times longer, or with twice the amplitude."
    elif spec.noise_bound is not None:
        louder = f", or raise the amplitude about {tuned.LOUDER * max(test.gain, 1):.1f} times"
        remedy = "Under a stated noise bound more samples do not help: leave noise_bound out"
        remedy += "." if plants.lags else f"{louder}."
    else:
        advice = towards_a_proof(identified, law, test.longer_by, plants.lags)
        return test, Finding("proof", Effect.WITHHOLDS, cause, *advice)
    return test, Finding("proof", Effect.PROVES if test.proved else Effect.WITHHOLDS, cause, remedy)
