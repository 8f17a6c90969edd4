"""The lines of a text file, compressed or not, within the limits on size."""

import math
from pathlib import Path

from charset_normalizer import from_bytes

from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.formats.compression import (
    DECOMPRESSION_ERRORS,
    check_expansion,
    open_plain,
    table_limit,
)
from ddlqg_ros.logs.limits import MAX_LINE_BYTES, MAX_TABLE_ROWS

# With ASCII among them, the library prefers sound UTF-8 to another reading of the same bytes.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_PADDING = "\0\x1a\ufeff"  # NULs follow a power cut, and Ctrl-Z ends a DOS file.


def read_lines(path: Path, encoding: str | None, notes: list[str]) -> list[str]:
    """Return the lines without their ends. The last is empty unless it lacks its end."""
    size, is_whole = _measure(path)
    with open_plain(path) as stream:
        text = _decode(stream.read(size), encoding, path)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text[:1024].partition("\n")[0].rstrip("\0"):
        raise _not_text(path)
    lines = text.split("\n")
    if any(character in text for character in _PADDING):
        # pandas would take a NUL within a cell for the cell's end.
        lines = [line.strip(_PADDING).replace("\0", "\ufffd") for line in lines]
    if not is_whole:
        lines[-1] = ""
        notes.append("The compressed file ends early; it is read up to there.")
    return lines


def _decode(data: bytes, encoding: str | None, path: Path) -> str:
    if encoding:
        return data.decode(encoding, errors="replace")
    # A log is no prose, so no share of odd characters rules an encoding out.
    match = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf).best()
    if match is None:
        raise _not_text(path)
    return str(match)


def _not_text(path: Path) -> LogError:
    return LogError(
        f"{path} is binary or in an unusual encoding, and neither a bag nor CSV text.",
        "Unpack it, save it as CSV, or name its encoding with --encoding.",
        path=path,
    )


def _measure(path: Path) -> tuple[int, bool]:
    """Pass over the file without keeping it. Return its plain size, and whether it is whole."""
    size, rows, unbroken = 0, 0, 0
    limit = table_limit(path)
    try:
        with open_plain(path) as stream:
            while block := stream.read1(MAX_LINE_BYTES // 2):
                breaks = block.count(b"\n") or block.count(b"\r")
                size, rows = size + len(block), rows + breaks
                unbroken = 0 if breaks else unbroken + len(block)
                check_expansion(size, limit, str(path))
                if rows > MAX_TABLE_ROWS or unbroken > MAX_LINE_BYTES:
                    raise LogError(
                        f"{path} is past the limit of {MAX_TABLE_ROWS:,} lines, each of at most "
                        f"{MAX_LINE_BYTES >> 20} MiB.",
                        "Check that it is the right file. If so, save the part that you need.",
                    )
    except EOFError:
        return size, False
    except DECOMPRESSION_ERRORS as error:
        raise LogError(f"Cannot read {path}: {error}.", "Copy the file again.") from None
    return size, True
