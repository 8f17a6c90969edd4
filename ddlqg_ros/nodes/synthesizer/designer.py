"""One design in a child process. A thread in a solver could be neither ended nor left behind."""

import os
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ddlqg_ros.errors import DdlqgError, SolverError
from ddlqg_ros.nodes.common.processes import tie_to
from ddlqg_ros.settings.config import Config

# The child imports from where the node does, whatever lies in its working folder.
_CHILD = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from ddlqg_ros.nodes.synthesizer.designer import serve; "
    "serve(int(sys.argv[1]), int(sys.argv[2]))"
)
_EXIT_PATIENCE = 3.0


@dataclass(frozen=True)
class Outcome:
    """A design's verdict, and its gains as the controller's parameters unless it is rejected."""

    verdict: str
    reasons: tuple[str, ...]
    parameters: dict[str, Any]
    findings: tuple[dict[str, Any], ...] = ()


class Designer:
    """Designs from bags, and writes ``<stem>.html`` and, unless it is rejected, ``<stem>.yaml``.

    The child ends with the thread that made it, however that ends, and leaves only whole files.
    """

    def __init__(self, bags: list[Path], config: Config, stem: Path) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _CHILD, str(os.getpid()), str(theirs.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the node.
            )
            self._pipe.send((bags, config, stem))

    def poll(self, progress: Callable[[str], None]) -> Outcome | None:
        """Pass the news on, and return the outcome if there is one. Raises what the design did."""
        while self._pipe.poll():
            try:
                news = self._pipe.recv()
            except (EOFError, OSError):
                raise self._died() from None
            if isinstance(news, Outcome):
                return news
            if isinstance(news, Exception):
                raise news
            progress(news)
        return None

    def close(self) -> None:
        """End the child. Only a write that the disk has yet to answer can delay that."""
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_PATIENCE)
        self._pipe.close()

    def _died(self) -> SolverError:
        status = self._process.wait()
        how = signal.strsignal(-status) if status < 0 else f"status {status}"
        return SolverError(
            f"The design's process ended early ({how}).",
            "Read the node's output. If memory ran out, design from fewer or shorter bags.",
        )


def serve(parent: int, descriptor: int) -> None:
    """Be the child: do the design that comes through the pipe, send what comes of it, and exit."""
    try:
        tie_to(parent, signal.SIGTERM)()
        pipe = Connection(descriptor)
        bags, config, stem = pipe.recv()
        pipe.send(_attempt(lambda: _design(bags, config, stem, pipe.send)))
    except (EOFError, ConnectionError):
        pass  # The node has gone.
    except SystemExit:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)


def _attempt(design: Callable[[], Outcome]) -> Outcome | Exception:
    """Return the outcome, or the error in a form that the node can unpickle without a solver."""
    try:
        return design()
    except DdlqgError as error:
        return DdlqgError(error.cause, error.remedy)
    except ModuleNotFoundError as error:
        cause = f"The synthesizer needs the Python package {error.name!r}."
        return DdlqgError(cause, "Install it as docs/install.md describes.")
    except Exception as error:
        traceback.print_exc()
        return RuntimeError(repr(error))


def _design(
    bags: list[Path], config: Config, stem: Path, progress: Callable[[str], None]
) -> Outcome:
    from ddlqg_ros.logs.load import load_configured
    from ddlqg_ros.report.page import write_page
    from ddlqg_ros.runtime.wire.gain_parameters import to_parameters
    from ddlqg_ros.synthesis.synthesize import synthesize_from_config

    experiments = []
    # Reading and writing use scratch files. A solver has none, and may not hear a handler for long.
    signal.signal(signal.SIGTERM, _unwind)
    for bag in bags:
        progress(f"Reading {bag}")
        experiments.append(load_configured(bag, config))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    design = synthesize_from_config(experiments, config, progress=progress)
    signal.signal(signal.SIGTERM, _unwind)
    parameters = {}
    if design.verdict != "rejected":
        design.save(stem.with_suffix(".yaml"))
        parameters = to_parameters(design.gains)
    progress("Writing the report")
    write_page(design, stem.with_suffix(".html"), config)
    findings = tuple(finding.summary() for finding in design.findings)
    return Outcome(design.verdict, tuple(design.reasons), parameters, findings)


def _unwind(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A second one must not cut the tidying short.
    raise SystemExit
