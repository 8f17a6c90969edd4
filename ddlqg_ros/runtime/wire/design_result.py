"""What came of the synthesizer's last design, for programs. People read the service's answer."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

SERVICE = "design_result"


@dataclass(frozen=True)
class DesignResult:
    """A design's verdict and its files.

    Attributes:
        verdict: ``certified``, ``uncertified`` or ``rejected``.
        reasons: The sentences behind it.
        report: The HTML page.
        gains: The gains file. A rejected design has none.
        findings: The reasons as data, as ``ddlqg synthesize --json`` prints them.
    """

    verdict: str
    reasons: list[str]
    report: Path
    gains: Path | None
    findings: list[dict[str, Any]] = field(default_factory=list)

    def describe(self) -> str:
        """Return a line for the verdict, for each reason, and for each file."""
        files = [f"report: {self.report}", *([f"gains: {self.gains}"] if self.gains else [])]
        return "\n".join([f"verdict: {self.verdict}", *self.reasons, *files])

    def to_json(self) -> str:
        """Return the text that the service answers with."""
        return json.dumps(asdict(self), default=str)

    @classmethod
    def from_json(cls, text: str) -> "DesignResult":
        """Read what :meth:`to_json` made."""
        sent = json.loads(text)
        gains = Path(sent["gains"]) if sent["gains"] else None
        report, findings = Path(sent["report"]), sent.get("findings", [])
        return cls(sent["verdict"], sent["reasons"], report, gains, findings)
