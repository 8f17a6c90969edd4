"""Signals as they were logged, before they are put into rows."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.logs.align.clock import to_series
from ddlqg_ros.logs.align.on_change import hold_unchanged
from ddlqg_ros.logs.align.samples import rows_from_samples, sample_topics
from ddlqg_ros.logs.align.series import Series
from ddlqg_ros.logs.formats import Paths, open_log
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import Log, Stream
from ddlqg_ros.signals.signal import Signal


def surveyed(log: Log, streams: Sequence[Stream], names: Sequence[str]) -> dict[str, Series]:
    """Return some signals on the log's clock: from its survey if that has them, or read now."""
    found = {name: stream for name in names for stream in streams if name in stream.values}
    if len(found) < len(names):
        return to_series(log.read(names), names, "bag", [])
    start = min(stream.stamps[0] for stream in found.values())
    return {
        name: Series(name, (stream.stamps - start).astype(np.float64), stream.values[name])
        for name, stream in found.items()
    }


def traces(
    path: Paths, inputs: Sequence[Signal], measured: Sequence[Signal], options: ReadOptions
) -> dict[str, Series]:
    """Return each source of some signals, on the clock on which it would be aligned."""
    with open_log(path, options) as log:
        if sample_topics(log):
            inputs, measured, _ = rows_from_samples(log, [*inputs], [*measured], options, raw=True)
        fields, sensors = (
            list(dict.fromkeys(field for signal in group for field in signal.fields))
            for group in ([*inputs, *measured], measured or inputs)
        )
        records = log.read(fields)
    return hold_unchanged(to_series(records, sensors, options.clock, []), sensors, records, [])
