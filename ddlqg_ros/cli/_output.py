"""What the subcommands print, and the statuses that they exit with."""

import argparse
import json
import math
import os
import sys
from collections.abc import Mapping
from typing import Any

USABLE = 0
BAD_INPUT = 2
REJECTED = 3
INTERRUPTED = 130


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    """Declare ``--json``."""
    parser.add_argument("--json", action="store_true", help="print one JSON object on stdout")


def print_json(result: Mapping[str, Any]) -> None:
    """Print one object as strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_plain(result), allow_nan=False))


def show_progress(message: str) -> None:
    """Say what is happening, on stderr, so that stdout holds only the result."""
    print(message, file=sys.stderr, flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
