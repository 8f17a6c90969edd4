"""Whether a log is good enough to design from: what ``ddlqg inspect`` reports."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.experiment import Experiment
from ddlqg_ros.findings import Effect, Finding, gravest_first
from ddlqg_ros.settings.design import DesignSettings
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.checks import check_data
from ddlqg_ros.synthesis.data.mending import mended
from ddlqg_ros.synthesis.data.regression import compress
from ddlqg_ros.synthesis.data.scaling import ScaledLog, gather
from ddlqg_ros.synthesis.identify.identification import identify
from ddlqg_ros.synthesis.judge.effect import only_reacts, unmoved_outputs
from ddlqg_ros.synthesis.judge.feedback import unbiased
from ddlqg_ros.synthesis.judge.loads import load_findings
from ddlqg_ros.synthesis.judge.verdict import check_model
from ddlqg_ros.synthesis.loads.sliding import without_loads
from ddlqg_ros.synthesis.specification import from_keywords

_DEMANDS = ("method", "lags", "order", "process_noise")  # the settings that ask more of a log


def check_experiment(log: Experiment, settings: DesignSettings | None = None) -> list[Finding]:
    """Return all that is wrong with a log, the gravest first, for a design with these settings."""
    spec = from_keywords(log, {name: getattr(settings, name, None) or None for name in _DEMANDS})
    findings = list(check_data(gather([log]), spec, advice=True))
    if any(finding.effect is Effect.REFUSES for finding in findings):
        return gravest_first(findings)
    samples, faults = mended([log], spec)
    named = [(fault.kind, fault.signals) for fault in faults]
    findings = faults + [f for f in findings if (f.kind, f.signals) not in named]
    # Where the excitation is at fault, that says more than the missing effect which follows.
    is_excited = all(finding.kind != "excitation" for finding in findings)
    if _may_grow(samples) or (is_excited and _may_be_unmoved(samples)):
        for finding in check_model(identify(samples, spec), spec):
            if finding.effect is Effect.REFUSES or (is_excited and finding.kind == "no_effect"):
                findings.append(finding)
            elif finding.kind == "unmoved":  # only a design knows whether it is regulated
                findings.append(replace(finding, effect=Effect.INFORMS))
    if all(finding.severity != "problem" for finding in findings):
        _, loads, _ = unbiased(samples, *without_loads(samples, spec), spec)
        findings += (f for f in load_findings(loads, samples) if f.effect is Effect.REJECTS)
    return gravest_first(findings)


def _may_be_unmoved(samples: ScaledLog) -> bool:
    """Whether a short regression leaves the inputs' effect in doubt."""
    lags = max(min(tuned.CLIP_LAGS, tuned.MAX_COLUMNS // samples.width), tuned.FEWEST_LAGS)
    if samples.rows(lags) < tuned.HELD_OUT_ROWS * lags * samples.width:
        return True
    table = compress(samples, lags)
    return len(unmoved_outputs(table, clearly=True)) > 0 or only_reacts(table)


def _may_grow(samples: ScaledLog) -> bool:
    """Whether a model could show a growing mode that is out of reach, and so is worth its time.

    One that no output shows needs a logged state. One that no input moves grows throughout the log,
    which shows unless the log is short.
    """
    if samples.states or len(samples) < tuned.SHOWS_GROWTH:
        return True
    early, late = (np.vstack(samples.part(start, start + 0.5).segments) for start in (0.0, 0.5))
    return bool((np.ptp(late, axis=0) > 2 * np.ptp(early, axis=0)).any())
