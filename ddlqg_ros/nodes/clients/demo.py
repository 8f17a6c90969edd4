"""The whole job on a simulated plant: four node processes, driven only through their services."""

import math
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ddlqg_ros.errors import FileError
from ddlqg_ros.nodes.clients import steps
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.nodes.clients.demo_runs import TICKS, WARM_UP, follow, measure
from ddlqg_ros.nodes.common.processes import PrivateDomain, Processes, node_command
from ddlqg_ros.runtime.activities.trial_route import is_moving
from ddlqg_ros.settings.config import load_config
from ddlqg_ros.simulation.yardstick import Followed, Run, mean_cost, optimal_run

NODES = ("simulator", "controller", "collector", "synthesizer")

# Lock-step runs as fast as the computer can, and no command is late however busy that is.
LOCKSTEP = {
    "controller.tick": "lockstep",
    "faults.heartbeat_timeout": 60.0,
    "experiment.timeout": 60.0,
    "experiment.preflight_time": 0.2,
}


def run_demo(config_path: Path, out: Path, show: Callable[[str], None]) -> dict[str, Any]:
    """Run the job with an example's config, and return the verdict, the costs and the files.

    An example with ranges to explore also has a trial, and both controllers follow a new move.
    """
    config, out = load_config(config_path), out.absolute()
    assert config.rate is not None
    moving, runs, moves = is_moving(config), dict[str, Run](), dict[str, Followed]()

    def judge(name: str) -> None:
        if moving:
            moves[name] = follow(client, config)
        runs[name] = moves[name].run if moving else measure(client)

    show(f"1/5 Starting the {', '.join(NODES)}")
    with _nodes(config_path, config.inputs, out) as client:
        steps.follow_progress(client, show)
        show("2/5 Measuring the baseline")
        judge("baseline")
        show(f"3/5 Recording {config.experiment.duration:g} s of simulated time")
        bag = steps.record(client)
        client.require("enable", False)
        client.require("simulator/reset")
        show("4/5 Designing")
        synthesis = steps.synthesize(client)
        if synthesis.gains is not None:
            show(f"5/5 {'Trying and measuring' if moving else 'Measuring'} the learned controller")
            if moving:
                measure(client, WARM_UP)
                show(f"  {client.require('trial', timeout=math.inf)}")
                client.require("enable", False)
            else:
                client.require("accept")
            judge("learned")
    if not moving and (optimal := optimal_run(config, config.rate, TICKS)) is not None:
        runs["true model"] = optimal
    costs = {name: mean_cost(run, config, 0 if moving else WARM_UP) for name, run in runs.items()}
    errors = {name: move.rms for name, move in moves.items()}

    from ddlqg_ros.nodes.clients.demo_plot import write_demo_plot, write_move_plot

    plot = synthesis.report.with_suffix(".png")
    if moving:
        write_move_plot(plot, config, moves, synthesis.verdict)
    else:
        write_demo_plot(plot, config, runs, costs, synthesis.verdict, WARM_UP)
    return {
        "plant": config_path.stem,
        "cost": costs.get("learned"),
        "baseline_cost": costs["baseline"],
        "optimal_cost": costs.get("true model"),
        "tracking_error": errors.get("learned"),
        "baseline_tracking_error": errors.get("baseline"),
        **asdict(synthesis),
        "bag": bag,
        "plot": plot,
    }


@contextmanager
def _nodes(config_path: Path, inputs: tuple[str, ...], out: Path) -> Iterator[Client]:
    try:
        (out / "logs").mkdir(parents=True, exist_ok=True)
        # Gains that an earlier demo accepted must not stand in for the baseline.
        state = tempfile.TemporaryDirectory(dir=out / "logs")
    except OSError as error:
        raise FileError(
            f"Cannot write in {out}: {error.strerror}.", "Give --out a writable folder."
        ) from None
    overrides = {**LOCKSTEP, "experiment.folder": str(out), "controller.state_dir": state.name}
    # A stop that holds or ramps would still move the plant after its reset.
    overrides["controller.stop"] = "safe"
    overrides |= {f"signals.{n}.{key}": 0.0 for n in inputs for key in ("safe_hold", "safe_ramp")}
    with state, ExitStack() as stack:
        domain = stack.enter_context(closing(PrivateDomain()))
        os.environ.update(domain.environment)
        processes = stack.enter_context(closing(Processes(out, domain.environment)))
        for node in NODES:
            processes.start(node, node_command(node, config_path, overrides=overrides))
        yield stack.enter_context(closing(Client(domain=domain.id, watch=processes.check)))
