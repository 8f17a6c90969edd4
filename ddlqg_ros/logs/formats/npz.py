"""NumPy's ``.npz`` files. Nothing in them is unpickled."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ddlqg_ros.logs.formats.table.arrays import check_archive, log_of, reading
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log


def open_log(path: Path, options: ReadOptions, stack: ExitStack) -> Log:
    """Read every array of numbers."""
    arrays, notes = {}, []
    with reading(path, "NumPy arrays"):
        check_archive(path)
        archive = stack.enter_context(np.load(path, allow_pickle=False))
        for name in archive.files:
            try:
                arrays[name] = archive[name]
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                notes.append(f"{name!r} is left out: it holds pickled objects, which can run code.")
    return log_of(path, "NumPy", arrays, options, notes)
