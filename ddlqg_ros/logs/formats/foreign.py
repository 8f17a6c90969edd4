"""The formats that are not read: what each is, and how to convert it."""

import re
from pathlib import Path

from ddlqg_ros.errors import LogError

_PANDAS = "Convert it in Python: pandas.{}(FILE).to_csv('log.csv')."
_EXPORT = "Export it as CSV with {}."
# Each has a pattern for its first bytes, one for its name's suffix, and the way to convert it.
_KNOWN = {
    "a MATLAB file of version 7.3": (rb"MATLAB 7\.3", "", "Save it again with save(FILE, '-v7')."),
    "HDF5": (rb"\x89HDF", "h5|hdf5", "Read it with h5py, and save the signals with numpy.savez."),
    "a single NumPy array": (rb"\x93NUMPY", "", "Save it with numpy.savez, and name each signal."),
    "a pickle, which can run code": (rb"\x80[\2-\5]", "pkl|pickle", _PANDAS.format("read_pickle")),
    "Arrow or Feather": (rb"ARROW1|FEA1", "", _PANDAS.format("read_feather")),
    "a spreadsheet of another kind": (rb"\xd0\xcf\x11\xe0", "ods|xlsb", "Save it as CSV or .xlsx."),
    "a WPILib data log": (rb"WPILOG", "", _EXPORT.format("DataLogTool or AdvantageScope")),
    "a CTRE signal log": (b"", "hoot", "Convert it to .wpilog with owlet, and that to CSV."),
    "a Blackbox log": (rb"H Product:", "bfl|bbl", _EXPORT.format("blackbox_decode")),
    "an ArduPilot log": (rb"\xa3\x95|FMT, ?128", "", _EXPORT.format("mavlogdump.py --format csv")),
    "a MAVLink log": (b"", "tlog", _EXPORT.format("mavlogdump.py --format csv")),
    "a TDMS file of LabVIEW": (rb"TDSm", "", _EXPORT.format("npTDMS")),
    "an ASAM MDF file": (rb"(MDF|UnFinMF) ", "", _EXPORT.format("asammdf")),
    "a Git LFS pointer to a log": (rb"version https://git-lfs", "", "Run 'git lfs pull'."),
    "a picture or a PDF": (rb"\x89PNG|\xff\xd8\xff|%PDF-\d", "", "Give the data that it shows."),
    "XML or a web page": (rb"(?i)\s*<(\?xml|!doctype|html)", "", "Save the raw table as CSV."),
    "JSON": (
        rb"\s*\[\s*[\[{]",
        "jsonl|ndjson",
        "Only SysId's is read. " + _PANDAS.format("read_json"),
    ),
    "an archive": (rb"7z\xbc\xaf|Rar!", "zip|tar|tgz|tar\\.\\w+", "Unpack it."),
}


def refuse_foreign(path: Path, start: bytes) -> None:
    """Raise if a file's name or its first bytes are those of such a format."""
    for kind, (magic, suffixes, _) in _KNOWN.items():
        has_name = suffixes and re.search(rf"\.({suffixes})$", path.name, re.IGNORECASE)
        if has_name or (magic and re.match(magic, start)):
            raise refusal(path, kind)


def refusal(path: Path, kind: str) -> LogError:
    """Return the error that names a format."""
    return LogError(f"{path} is {kind}, and cannot be read as a log.", _KNOWN[kind][2], path=path)
