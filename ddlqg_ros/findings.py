"""What a check finds in a log or a design, as data, and what follows from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

from ddlqg_ros.errors import DataError


class Effect(str, Enum):
    """What a finding does, from the gravest to the lightest. Each equals its word in JSON."""

    REFUSES = "refuses"  # no design is computed
    REJECTS = "rejects"  # the gains must not run
    WITHHOLDS = "withholds"  # no certificate is given
    PROVES = "proves"
    INFORMS = "informs"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Finding:
    """One result of one check. Programs read the kind and the effect, and people the message.

    Attributes:
        kind: What it is about, as a word that stays when the sentences change.
        effect: What it does to the design.
        cause: What was found, as a sentence.
        remedy: What to do about it; empty if nothing.
        signals: The names of the signals that it concerns; none if it is about the whole.
        data: The values behind it. The error of a refusal carries them.
    """

    kind: str
    effect: Effect
    cause: str
    remedy: str = ""
    signals: Sequence[str] = ()
    data: Mapping[str, object] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "signals", list(self.signals))

    @property
    def message(self) -> str:
        """The cause and the remedy."""
        return f"{self.cause} {self.remedy}".rstrip()

    @property
    def severity(self) -> str:
        """``problem`` if it rules usable gains out, and else ``warning``."""
        return "problem" if self.effect in (Effect.REFUSES, Effect.REJECTS) else "warning"

    def summary(self) -> dict[str, object]:
        """Return what ``--json`` prints."""
        effect, signals = self.effect.value, list(self.signals)
        return {"kind": self.kind, "effect": effect, "signals": signals, "message": self.message}

    def error(self) -> DataError:
        """Return this finding as the reason why there is no design."""
        return DataError(self.cause, self.remedy, **self.data)


def unless_refused(findings: Iterable[Finding]) -> list[Finding]:
    """Collect findings, but raise the first that refuses."""
    collected = []
    for finding in findings:
        if finding.effect is Effect.REFUSES:
            raise finding.error()
        collected.append(finding)
    return collected


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Sort by effect, and otherwise keep the order of the checks."""
    return sorted(findings, key=lambda finding: list(Effect).index(finding.effect))


def verdict_of(findings: Iterable[Finding]) -> str:
    """Return the verdict. A proof counts only if nothing speaks against it."""
    gravest = next((finding.effect for finding in gravest_first(findings)), Effect.WITHHOLDS)
    return {Effect.REJECTS: "rejected", Effect.PROVES: "certified"}.get(gravest, "uncertified")
