"""A config as its owner reads it: YAML with a remark beside each value."""

import math
import re
import textwrap
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import yaml

_REMARK_COLUMN = 35


@dataclass
class Sheet:
    """The lines under ``ros__parameters``, and what their reader must know.

    Attributes:
        preamble: The paragraphs above the file.
        lines: The lines so far.
        notes: What is unknown, or must be checked, as sentences.
        to_confirm: Each range in which the robot will move, in words.
    """

    preamble: list[str]
    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    to_confirm: list[str] = field(default_factory=list)

    def open(self, depth: int, key: str) -> None:
        """Begin a section. Its key must be a plain name."""
        self.lines += [""] * (depth == 0) + [f"{'  ' * (depth + 2)}{key}:"]

    def add(self, depth: int, key: str, value: Any, remark: str = "") -> None:
        """Add a key. One whose value is None is commented out."""
        text = "  " * (depth + 2) + (f"# {key}:" if value is None else f"{key}: {flow(value)}")
        self.lines.append(f"{text:{_REMARK_COLUMN}} {comment(remark)}" if remark else text)

    def say(self, depth: int, remark: str) -> None:
        """Add a line that is only a remark."""
        self.lines.append("  " * (depth + 2) + comment(remark))

    def text(self) -> str:
        """Return the file, with the preamble and the notes above it."""
        paragraphs = [*self.preamble, *(f"NOTE: {note}" for note in self.notes)]
        rows = (textwrap.wrap(each, 98, break_long_words=False) for each in paragraphs)
        head = "\n#\n".join("\n".join(map(comment, row)) for row in rows)
        return "\n".join([head, "/**:", "  ros__parameters:", *self.lines, ""])


def comment(text: str) -> str:
    """Return a comment that no character of the text can end."""
    return "# " + "".join(character if character.isprintable() else " " for character in text)


def flow(value: Any) -> str:
    """Spell a value as YAML on one line. Text is always quoted, so that it stays text."""
    if isinstance(value, list):
        return f"[{', '.join(map(flow, value))}]"
    style = '"' if isinstance(value, str) else None
    text = yaml.safe_dump(value, default_style=style, allow_unicode=True, width=math.inf)
    return text.splitlines()[0]


def rounded(value: float, digits: int) -> float:
    """Keep so many significant digits."""
    return float(f"{value:.{digits}g}") + 0.0


def parameter_name(words: str, taken: Collection[str]) -> str:
    """Return a name that can be a ROS parameter's, and is not taken."""
    stem = "_".join(re.findall(r"[a-z0-9]+", words.lower()))
    if not stem[:1].isalpha() or len(stem) == 1 or not isinstance(yaml.safe_load(stem), str):
        stem = f"signal_{stem}".rstrip("_")
    candidates = (f"{stem}_{n}" if n > 1 else stem for n in range(1, len(taken) + 2))
    return next(name for name in candidates if name not in taken)
