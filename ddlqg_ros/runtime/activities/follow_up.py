"""The second automatic recording that a design's findings ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddlqg_ros.arrays import per_signal
from ddlqg_ros.findings import Effect
from ddlqg_ros.settings.config import Config
from ddlqg_ros.settings.experiment import AUTO

# The findings that a clearer response cures, and those that more samples do, by their effect.
_FAINT = {
    Effect.REJECTS: (
        "stiction",
        "no_effect",
        "excitation",
        "unmoved",
        "feedback",
        "unstabilisable",
    ),
    Effect.WITHHOLDS: ("excitation", "unmoved"),
}
_SHORT = {Effect.REJECTS: ("uncertain",), Effect.WITHHOLDS: ("length",)}
_FACTOR = 2.0


@dataclass(frozen=True)
class FollowUp:
    """What a log lacks, and the experiment that is aimed at it.

    Attributes:
        lack: As a sentence.
        changes: The config's keys that differ from the first recording's.
    """

    lack: str
    changes: dict[str, Any]


def follow_up(findings: Sequence[Mapping[str, Any]], config: Config) -> FollowUp | None:
    """Return the recording that these findings ask for, if there is one.

    Only an automatic experiment has one, since it alone keeps a larger shake inside the envelope.

    Args:
        findings: A design's, as ``--json`` prints them.
        config: That of the first recording.
    """
    experiment, inputs = config.experiment, config.inputs
    if experiment.excitation != AUTO or experiment.passive:
        return None
    faint, is_short = set(), False
    for finding in findings:
        effect, named = Effect(finding["effect"]), set(finding["signals"]) & set(inputs)
        if finding["kind"] in _FAINT.get(effect, ()):
            faint |= named or set(inputs)
        elif finding["kind"] in _SHORT.get(effect, ()):
            faint, is_short = faint | named, True
    names = [n for n in inputs if n in faint and config.settings_of(n).amplitude is None]
    lacks, changes = [], dict[str, Any]()
    if names:
        vigour = per_signal(experiment.vigour or 1.0, len(inputs), "experiment.vigour")
        changes["experiment.vigour"] = (vigour * _FACTOR ** np.isin(inputs, names)).tolist()
        lacks.append(f"a clear response to {', '.join(names)}")
    if is_short:
        changes["experiment.duration"] = _FACTOR * experiment.duration
        lacks.append("length")
    return FollowUp(f"The log lacks {' and '.join(lacks)}.", changes) if changes else None
