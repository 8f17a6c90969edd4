"""What a format with named columns hands over."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import pandas as pd

PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
SAMPLED_ROWS = 400


@dataclass(frozen=True)
class Sheet:
    """The columns of a file, before anything is known of their meaning.

    Attributes:
        names: The name of each column, with its unit.
        numeric: The columns that hold numbers or times.
        sample: The first rows, as text.
        read: Returns the columns with these indices, labelled by them. Each holds text, numbers
            or dates, and NaN where it has no value. The frame's index has the numbers by which a
            user finds the rows.
        row_word: What the user calls a row.
    """

    names: list[str]
    numeric: list[int]
    sample: list[list[str]]
    read: Callable[[Collection[int]], pd.DataFrame]
    row_word: str = "row"
