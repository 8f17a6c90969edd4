"""What a log taken under feedback can hide, beyond the scatter of its regression.

The true plant differs from the regression by a filter on the commands' innovation, the dual Youla
parameter. Two things fill it: the bias of feedback from unlogged signals, and a slow mode that the
recording controller kept from showing. Its gain is taken from the innovation to the residual, each
in units of its RMS.

The bias is then at most the ratio of unlogged feedback to excitation in the innovation. A known
excitation shows that ratio. Otherwise it follows from an assumption: what that feedback adds moves
the outputs by a few times the noise at most, since it is fed back noise in a stable loop.
"""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.feedback import (
    LOUDER,
    filter_response,
    is_open_loop,
    law_lags,
    loop_lags,
    recording_law,
    residual_filter,
    signal_to_noise,
)
from ddlqg_ros.synthesis.data.instrument import Instrument
from ddlqg_ros.synthesis.data.regression import RESOLUTION, LagTable, p_value, whitener
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.linear import ComplexArray


@dataclass(frozen=True, eq=False)
class Bias:
    """The bound on that filter.

    Attributes:
        bound: The filter's largest gain, which the proof adds to the regression's scatter.
        unseen: The gain of a slow mode that the test of the residuals can miss. The law must
            bear it too, though not on top of the scatter unless the log is noisy.
        is_tested: Whether the excitation shows the bound. If not, it is assumed.
        signal_to_noise: The innovation's effect on the prediction over the residual, at the best
            frequency.
        innovation: The weights of r(t), r(t − 1), … in the whitened innovation.
        slow_innovation: The same over all lags, since a law that holds a slow mode is as slow.
    """

    bound: float
    unseen: float
    is_tested: bool
    signal_to_noise: float
    innovation: Array
    slow_innovation: Array

    @property
    def is_noisy(self) -> bool:
        """Whether noise, fed back, could pass for much of the inputs' effect."""
        return self.signal_to_noise < tuned.CLEAR_EFFECT

    def response(self, angles: Array) -> ComplexArray:
        """Return the frequency response from r to the whitened innovation."""
        is_slow = (np.abs(np.sin(angles)) < tuned.SLOW_BAND)[:, None, None]
        slow, usual = (filter_response(w, angles) for w in (self.slow_innovation, self.innovation))
        return np.where(is_slow, slow, usual)

    @classmethod
    def of(cls, table: LagTable, samples: ScaledLog) -> "Bias | None":
        """Return the bound, or None for a log without feedback."""
        test = Instrument.of(samples)
        test = None if test is None or test.fault else test
        is_all_excitation = test and np.array_equal(samples.inputs.values, samples.excitation)
        if is_all_excitation or is_open_loop(table, samples):
            return None
        lags = loop_lags(table)
        effect = signal_to_noise(table.predictor(lags), recording_law(table, lags))
        unseen = min(tuned.BIAS_PEAK * np.sqrt(table.lags / table.rows), 1.0)
        bound, is_tested = tuned.CLEAR_EFFECT / max(effect, RESOLUTION), False
        if test and test.largest_bias < tuned.SMALL_BIAS:
            bound, is_tested = max(test.largest_bias, min(bound, unseen)), True
        law, longest = (recording_law(table, k) for k in (law_lags(table, lags), table.lags))
        slow = longest if p_value(law, longest) < tuned.BIAS_LEVEL else law
        filters = (
            whitener(f.residual, f.dof) @ residual_filter(f, table.width) for f in (law, slow)
        )
        return cls(float(bound), float(unseen), is_tested, effect, *filters)


def feedback_remedy(samples: ScaledLog) -> str:
    """Return what leaves feedback less to hide."""
    if np.ptp(samples.excitation, axis=0).all():
        return f"Record with {LOUDER}."
    return f"Name each input's test signal with --excitation, or record with {LOUDER}."
