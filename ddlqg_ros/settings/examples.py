"""The example configs that ship with the package, wherever it is installed."""

from pathlib import Path

from ddlqg_ros.errors import FileError, SettingError, suggest


def share_folder() -> Path:
    """Return the folder that holds ``config/`` and ``launch/``.

    That is the checkout, or ``share/ddlqg_ros`` under the prefix of a pip or colcon install. It is
    found from this file, not from the ament index, so it always belongs to the code that runs.
    """
    home = Path(__file__).resolve().parents[2]
    for folder in (home, *(prefix / "share" / "ddlqg_ros" for prefix in (home, *home.parents))):
        if (folder / "package.xml").is_file() and (folder / "config").is_dir():
            return folder
    raise FileError(
        f"The example configs are not installed beside {home}.", "Install ddlqg_ros again."
    )


def example_names() -> list[str]:
    """List the example plants: the files directly under ``config/``."""
    return sorted(path.stem for path in (share_folder() / "config").glob("*.yaml"))


def example_config(name: str) -> Path:
    """Return the config of an example plant."""
    names = example_names()
    if name not in names:
        raise SettingError(f"There is no example plant {name!r}.", suggest(name, names), name=name)
    return share_folder() / "config" / f"{name}.yaml"
