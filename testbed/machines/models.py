"""Third parties' robot descriptions, and MuJoCo to run them."""

import importlib.util
import os
from pathlib import Path
from xml.etree import ElementTree

from testbed.machines.machine import MissingModelError

try:
    import mujoco
except ImportError:
    mujoco = None

# With MuJoCo's default impedance, a joint creeps under any load.
STICKING = (0.9999, 0.9999, 0.001, 0.5, 2.0)


def from_package(package, path):
    """Parse an XML file of an installed package, which is not imported."""
    found = importlib.util.find_spec(package)
    if found is None:
        raise MissingModelError(f"the package {package} is not installed")
    return _parse(Path(found.origin).parent / path)


def from_data(path):
    """Parse an XML file under the folder of real data."""
    if not os.environ.get("DDLQG_TEST_DATA"):
        raise MissingModelError("DDLQG_TEST_DATA does not name the folder of real data")
    return _parse(Path(os.environ["DDLQG_TEST_DATA"]) / path)


def _parse(path):
    if mujoco is None:
        raise MissingModelError("the package mujoco is not installed")
    if not path.is_file():
        raise MissingModelError(f"{path} is missing")
    return ElementTree.parse(path).getroot()


def drop(root, *tags):
    """Remove every element with one of these tags."""
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in tags]


def add(parent, text):
    """Append the element that a text describes."""
    parent.append(ElementTree.fromstring(text))


def compiled(root, timestep):
    """Return the model of a description, with dry friction that sticks."""
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(root, "unicode"))
    model.opt.timestep = timestep
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    model.dof_solimp[:] = STICKING
    model.dof_solref[:] = 2 * timestep, 1.0
    return model
