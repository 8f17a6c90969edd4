"""Advice names the input and the band that a log lacks, and following it helps."""

import re

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros import Experiment, synthesize
from testbed.design.lasting import MOTORS

DT, LENGTH = 0.01, 1500
HERTZ = np.fft.rfftfreq(LENGTH, DT)
INPUTS = ["left", "right"]


def design_from(levels, seed=0, **settings):
    """Two coupled lags under loads. ``levels`` shape each input's spectrum, (frequencies, 2)."""
    random = np.random.default_rng(seed)
    white, loads, noise = random.standard_normal((3, LENGTH, 2))
    u = np.fft.irfft(np.fft.rfft(white, axis=0) * levels, axis=0)
    y = signal.lfilter([0, 0.1], [1, -0.9], u @ [[1, 0.3], [-0.3, 1]] + 0.3 * loads, axis=0)
    log = Experiment(u, y + 0.003 * noise, dt=DT, inputs=INPUTS, excitation=u)
    return synthesize(log, **{"max_error": 0.05, "max_effort": 1} | settings)


def followed(levels, finding):
    """Return the band that a finding names, and the levels that it asks for."""
    said = re.search(r"(\d+) times harder between (\S+) and (\S+) Hz", finding.remedy)
    louder, low, high = map(float, said.groups())
    raised = np.outer((low <= HERTZ) & (high >= HERTZ), np.isin(INPUTS, finding.signals))
    return (low, high), levels * np.where(raised, louder, 1)


@pytest.mark.parametrize(("weak", "named"), [([1, 0.02], ["right"]), ([0.02, 0.02], INPUTS)])
def test_exciting_the_band_that_is_named_certifies(weak, named):
    levels = np.where(HERTZ[:, None] < 2.5, 1, weak)
    finding = design_from(levels).findings[0]
    assert (finding.kind, finding.signals) == ("proof", named)
    (low, high), better = followed(levels, finding)
    assert 2.5 < low < high <= 50
    assert design_from(better, seed=1).verdict == "certified"


def test_exciting_the_input_that_is_named_ends_a_rejection():
    levels = np.tile([0.002, 1], (len(HERTZ), 1))
    settings = {"method": "nominal", "max_effort": 100}
    (finding,) = (f for f in design_from(levels, 2, **settings).findings if f.kind == "uncertain")
    assert finding.signals == ["left"]
    assert design_from(followed(levels, finding)[1], 2, **settings).verdict != "rejected"


@pytest.mark.parametrize(
    ("name", "motion"), [("tone on the rate", "A tone at 37 Hz"), ("drifting load", "A drift")]
)
def test_a_longer_log_is_not_advised_against_a_lasting_motion(name, motion):
    design = MOTORS[name].design(seed=0)
    assert design.findings[0].remedy.startswith(motion)
    assert not any("longer" in reason for reason in design.reasons)
    assert design.summary()["record_longer"] is None
