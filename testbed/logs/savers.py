"""One motor's experiment, and the means to save it in every format of tables."""

import json
import struct

import numpy as np
import pandas as pd
from openpyxl import Workbook
from scipy.io import savemat
from scipy.signal import lfilter

DT, GAIN, LAG = 0.02, 2.0, 0.2


def motor(count=1000, seed=0):
    """Return the columns of a motor under a PRBS that leans one way, so that it keeps turning."""
    random, pole = np.random.default_rng(seed), np.exp(-DT / LAG)
    voltage = 0.5 + np.repeat(random.choice([-1.0, 1.0], count // 5 + 1), 5)[:count]
    velocity = lfilter([0, GAIN * (1 - pole)], [1, -pole], voltage)
    position = DT * (np.cumsum(velocity) - velocity / 2)
    return {
        "time": DT * np.arange(count),
        "voltage": voltage,
        "position": position + 1e-3 * random.standard_normal(count),
        "velocity": velocity + 1e-2 * random.standard_normal(count),
    }


def csv(path, columns):
    """Write with pandas, which keeps every digit."""
    pd.DataFrame(columns).to_csv(path, index=False)


def folder(path, columns):
    """Write a file for each signal, as ``rostopic echo -p`` does."""
    path.mkdir()
    stamps = 1_700_000_000 * 10**9 + np.rint(1e9 * columns["time"]).astype(np.int64)
    for name in columns.keys() - {"time"}:
        csv(path / f"{name}.csv", {"%time": stamps, "field.data": columns[name]})


def ulog_message(kind, body):
    """Return one message of a ULog file."""
    return struct.pack("<HB", len(body), ord(kind)) + body


ULOG_HEADER = b"ULog\x01\x12\x35\x01" + bytes(8) + ulog_message("B", bytes(40))


def ulog(path, columns):
    """Write a topic for each signal, byte by byte."""
    names, parts = [name for name in columns if name != "time"], [ULOG_HEADER]
    parts += [ulog_message("F", f"{n}:uint64_t timestamp;double data;".encode()) for n in names]
    parts += [ulog_message("A", struct.pack("<BH", 0, i) + n.encode()) for i, n in enumerate(names)]
    for row, stamp in enumerate(np.rint(1e6 * (100 + columns["time"])).astype(int).tolist()):
        parts += [
            ulog_message("D", struct.pack("<HQd", index, stamp, columns[name][row]))
            for index, name in enumerate(names)
        ]
    path.write_bytes(b"".join(parts))


def sysid(path, columns):
    """Write one test."""
    rows = np.column_stack([*columns.values()]).tolist()
    path.write_text(json.dumps({"fast-forward": rows, "sysid": True, "test": "Simple"}))


def excel(path, columns):
    """Write one sheet."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [list(columns), *np.column_stack([*columns.values()]).tolist()]:
        sheet.append(row)
    book.save(path)


# By a file's name: how to save it, and what follows a signal's name there.
SAVERS = {
    "log.csv": (csv, ""),
    "topics": (folder, ":data"),
    "log.ulg": (ulog, ":data"),
    "log.json": (sysid, ""),
    "log.mat": (lambda path, columns: savemat(path, columns, do_compression=True), ""),
    "log.npz": (lambda path, columns: np.savez_compressed(path, **columns), ""),
    "log.parquet": (lambda path, columns: pd.DataFrame(columns).to_parquet(path), ""),
    "log.xlsx": (excel, ""),
}
