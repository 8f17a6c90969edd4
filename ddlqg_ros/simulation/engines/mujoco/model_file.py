"""From a user's MJCF or URDF file to a model that MuJoCo can compile."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ddlqg_ros.errors import FileError, RobotError
from ddlqg_ros.simulation.engines.mujoco import urdf

# ROS lets a link between two joints have no mass, and MuJoCo does not.
LEAST_MASS = 1e-9
_LEAST_INERTIA = 1e-12

_logger = logging.getLogger(__name__)


def import_mujoco() -> Any:
    """Return the module, which only the extra installs."""
    try:
        import mujoco
    except ImportError as error:
        raise RobotError(
            f"MuJoCo cannot be imported: {error}.",
            "Run 'pip install mujoco' in this package's venv, or install the extra `mujoco`.",
        ) from None
    # Otherwise it writes each warning to a file in the working folder.
    mujoco.set_mju_user_warning(lambda text: _logger.warning("MuJoCo: %s", text))
    return mujoco


def top_element(content: bytes) -> bytes | None:
    """Return ``robot`` for a URDF, and ``mujoco`` for MJCF."""
    root = re.search(rb"<(robot|mujoco)[\s>/]", re.sub(rb"(?s)<!--.*?-->", b"", content))
    return root[1] if root else None


def read_spec(path: Path) -> Any:
    """Return a file's ``MjSpec``, without the meshes and textures that are absent."""
    mujoco = import_mujoco()
    try:
        content = path.read_bytes()
    except OSError as error:
        raise FileError(
            f"Cannot read {path}: {error.strerror}.",
            "Set simulator.model to the full path of an MJCF or URDF file.",
        ) from None
    root = top_element(content)
    if root is None:
        raise FileError(
            f"{path} is neither MJCF nor URDF.",
            "Give an XML file in UTF-8 whose top element is <mujoco> or <robot>.",
        )
    with refusals(path):
        if root == b"robot":
            robot = urdf.mechanics(content, path)
            spec = mujoco.MjSpec.from_string(ElementTree.tostring(robot, encoding="unicode"))
            spec.compiler.boundmass, spec.compiler.boundinertia = LEAST_MASS, _LEAST_INERTIA
            return spec
        if path.suffix == ".xml":  # The only name that MuJoCo opens by itself.
            spec = mujoco.MjSpec.from_file(str(path))
        else:
            spec = mujoco.MjSpec.from_string(content.decode(errors="replace"))
            spec.modelfiledir = f"{path.parent}/"
    try:
        spec.copy().compile()
    except ValueError:
        _drop_textures(spec)
        _drop_absent_meshes(spec, path)
    return spec


@contextmanager
def refusals(path: Path) -> Iterator[None]:
    """Turn MuJoCo's refusal of a model into one message."""
    try:
        yield
    except ValueError as error:
        reason = " ".join(str(error).replace("Error: ", "").split()).rstrip(".")
        raise FileError(f"MuJoCo refuses {path}: {reason}.", "Correct that in the file.") from None


def _drop_textures(spec: Any) -> None:
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    for texture in spec.textures:
        spec.delete(texture)


def _drop_absent_meshes(spec: Any, path: Path) -> None:
    files = {
        mesh.name or Path(mesh.file).stem: (mesh, path.parent / mesh.compiler.meshdir / mesh.file)
        for mesh in spec.meshes
        if mesh.file
    }
    absent = {name: file for name, (_, file) in files.items() if not file.is_file()}
    solid = set()
    for geom in spec.geoms:
        if geom.meshname not in absent:
            continue
        if _gives_mass(spec, geom):
            raise FileError(
                f"The body {geom.parent.name!r} takes its mass from {absent[geom.meshname]}, "
                "which is absent.",
                "Put the mesh there, or give the body an <inertial>.",
            )
        if geom.contype or geom.conaffinity:
            solid.add(geom.meshname)
        spec.delete(geom)
    for name in absent:
        spec.delete(files[name][0])
    if solid:
        _logger.warning("Nothing collides with the absent meshes %s.", ", ".join(sorted(solid)))


def _gives_mass(spec: Any, geom: Any) -> bool:
    """Tell whether a body that moves gets a part of its inertia from this shape."""
    body = geom.parent
    while body.parent is not None and not body.joints:
        body = body.parent
    rule = import_mujoco().mjtInertiaFromGeom
    counts = {
        int(rule.mjINERTIAFROMGEOM_TRUE): True,
        int(rule.mjINERTIAFROMGEOM_AUTO): not geom.parent.explicitinertial,
    }.get(int(spec.compiler.inertiafromgeom), False)
    low, high = spec.compiler.inertiagrouprange
    weighs = geom.density if math.isnan(geom.mass) else geom.mass
    return bool(body.joints and counts and weighs and low <= geom.group <= high)
