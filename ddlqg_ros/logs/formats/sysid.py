"""The JSON files of WPILib's SysId. Each of its tests is a stretch of one log."""

import json
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np

from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.formats.compression import check_expansion
from ddlqg_ros.logs.formats.foreign import refusal
from ddlqg_ros.logs.formats.table.arrays import reading, table_of
from ddlqg_ros.logs.limits import MAX_JSON_BYTES
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log

_TESTS = ("slow-forward", "slow-backward", "fast-forward", "fast-backward")
_SIDES = [f"{s}_{x}" for x in ("voltage", "position", "velocity") for s in ("left", "right")]
# By the width of a row. Ten columns are those of frc-characterization, which came before SysId.
_NAMES = {
    4: ["voltage", "position", "velocity"],
    9: [*_SIDES, "angle", "angular_rate"],
    10: ["battery", "autospeed", *_SIDES, "angle"],
}
_PAUSE = 10.0  # seconds, between tests whose times overlap


def open_log(path: Path, options: ReadOptions, _: ExitStack) -> Log:
    """Put the tests in the order in which they ran."""
    check_expansion(path.stat().st_size, MAX_JSON_BYTES, str(path))
    with reading(path, "SysId's JSON"):
        try:
            document = json.loads(path.read_bytes())
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":  # as JSON Lines have
                raise
            document = None
        if not (isinstance(document, dict) and any(map(document.get, _TESTS))):
            raise refusal(path, "JSON")
        tests = [np.array(document[test], float, ndmin=2) for test in _TESTS if document.get(test)]
        tests.sort(key=lambda test: test[0, 0])
        for last, test in pairwise(tests):
            if test[0, 0] < last[-1, 0] + _PAUSE / 10:
                test[:, 0] += last[-1, 0] + _PAUSE - test[0, 0]
        rows = np.vstack(tests)
    if rows.ndim != 2 or rows.shape[1] not in _NAMES:
        raise LogError(
            f"The tests in {path} have {rows.shape[-1]} columns, and SysId writes 4 or 9.",
            "Save them as CSV, with a header.",
        )
    names = ["time (s)", *_NAMES[rows.shape[1]]]
    return table_of(path, "SysId", dict(zip(names, rows.T, strict=True)), options)
