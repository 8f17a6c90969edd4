"""A config that runs as it is, from what ROS knows of a robot."""

from ddlqg_ros.description.arm import ArmDraft
from ddlqg_ros.description.base import BaseDraft
from ddlqg_ros.description.robot import Robot
from ddlqg_ros.description.sheet import Sheet

_PREAMBLE = "A config for ddlqg_ros, written by `ddlqg init`. Beside each value stands its origin."
_CONFIRM = (
    "CONFIRM each `explore`: the robot will move through all of these ranges at once. Narrow them "
    "where something is in the way. Enabling the controller takes the robot to the setpoints."
)


def draft_config(robot: Robot) -> Sheet:
    """Return the config of joints behind a forward controller, or of a differential base."""
    sheet = Sheet([_PREAMBLE])
    body = BaseDraft(robot, sheet) if robot.drive.is_base else ArmDraft(robot, sheet)
    sheet.add(0, "rate", body.pace.rate, body.pace.origin)
    if robot.drive.file:
        sheet.notes.append(
            f"{robot.drive.name} was not seen to run, so only the file tells the command's layout."
        )
    if robot.graph.has_clock:
        sheet.add(0, "use_sim_time", True, "/clock is published")
    sheet.add(0, "inputs", body.inputs, robot.drive.origin)
    sheet.add(0, "outputs", body.outputs, robot.drive.origin)
    sheet.open(0, "signals")
    body.write_signals()
    body.write_baseline()
    sheet.open(0, "controller")
    body.pace.write_tick(sheet)
    body.write_stop()
    sheet.open(0, "experiment")
    sheet.add(1, "excitation", "auto", "default: it finds its own amplitudes")
    sheet.open(0, "design")
    sheet.add(1, "integral", True, "default: loads and friction leave no steady error")
    sheet.add(1, "tracked", body.outputs, robot.drive.origin)
    if "simulator.plant" in robot.drive.parameters:
        remark = "the simulator, which a busy desktop stalls: DELETE this on a robot"
        sheet.open(0, "faults")
        sheet.add(1, "sensor_timeout", 1.0, remark)
        sheet.add(1, "overrun_ticks", 1_000_000, remark)
    sheet.preamble += [_CONFIRM] * bool(sheet.to_confirm)
    return sheet
