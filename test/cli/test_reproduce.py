import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from ddlqg_ros.cli import main


def test_the_manuals_command_writes_the_figures_and_the_table(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text(encoding="utf-8")
    (line,) = re.findall(r"^ddlqg (.*)", page, re.MULTILINE)
    monkeypatch.chdir(tmp_path)
    assert main([*line.split(), "--seeds", "1", "--json"]) == 0
    printed = capsys.readouterr()
    results = json.loads(printed.out)
    assert "[1/9]" in printed.err
    assert results["observer_gain"]["largest_difference"] < 1e-4

    table, *figures = results["files"]
    assert len(figures) == 4
    assert all(np.ptp(imread(figure)) > 0 for figure in figures)
    horizon = results["examples"]["target"]["estimators"]["Moving horizon"]
    text = (tmp_path / "reproduction" / "table.md").read_text(encoding="utf-8")
    assert table.endswith("table.md")
    assert f"| Moving horizon | 6.738 | {horizon['error']:.3f} |" in text
    assert set(re.findall(r"^### .*", text, re.MULTILINE)) == set(re.findall(r"### .*", page))


@pytest.mark.parametrize(
    ("flags", "message"), [(["--seeds", "0"], "at least 1"), (["--out", "file"], "Cannot write")]
)
def test_bad_flags_are_refused_before_any_work(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("kept")
    assert main(["reproduce", *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert (tmp_path / "file").read_text() == "kept"
