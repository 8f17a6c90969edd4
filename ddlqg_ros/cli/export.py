"""Write gains as a C++ header, or as matrices for numpy or MATLAB."""

import argparse
from pathlib import Path

from ddlqg_ros.cli._output import USABLE
from ddlqg_ros.errors import SettingError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("gains", type=Path, metavar="GAINS", help="a gains file")
    parser.add_argument("--to", required=True, choices=("cpp", "npz", "mat"), help="the format")
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="where to write")
    parser.add_argument(
        "--precision",
        choices=("double", "float"),
        default="double",
        help="cpp: the number type; float is refused if rounding endangers stability",
    )
    parser.add_argument(
        "--name", default="", help="cpp: use the namespace ddlqg_NAME in place of ddlqg"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the file."""
    from ddlqg_ros.export.matrices import SCOPE, mat_file, npz_file
    from ddlqg_ros.files import write_atomically
    from ddlqg_ros.law.gains_file import load_gains

    single = arguments.precision == "float"
    if arguments.to != "cpp" and (single or arguments.name):
        raise SettingError("--precision and --name apply only to --to cpp.", "Leave them out.")
    gains = load_gains(arguments.gains)
    if arguments.out.exists() and arguments.out.samefile(arguments.gains):
        raise SettingError("--out would overwrite the gains file.", "Choose another path.")
    if arguments.to == "cpp":
        from ddlqg_ros.export.cpp import LEFT_OUT, cpp_header

        write_atomically(arguments.out, cpp_header(gains, arguments.name, single))
        left_out = " ".join(LEFT_OUT)
    else:
        write_atomically(arguments.out, {"npz": npz_file, "mat": mat_file}[arguments.to](gains))
        left_out = SCOPE
    print(f"Wrote {arguments.out}: {len(gains.A)} states at {1 / gains.dt:g} Hz, {gains.verdict}.")
    if gains.verdict != "certified":
        for reason in gains.reasons:
            print(f"  - {reason}")
    if gains.tracking:
        print(left_out)
    return USABLE
