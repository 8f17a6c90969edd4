"""The commands and the snippet of docs/logs.md run."""

import re
import shlex
from pathlib import Path

from log_files import simulate, traffic, write_bag

from ddlqg_ros.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "logs.md").read_text(encoding="utf-8")


def test_the_first_screen(tmp_path, monkeypatch, capsys):
    write_bag(tmp_path / "run", traffic(*simulate(300)))
    monkeypatch.chdir(tmp_path)
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
    for line in blocks["sh"].splitlines():
        assert main(shlex.split(line, comments=True)[1:]) == 0, line
    assert (tmp_path / "gains.yaml").exists()
    exec(blocks["python"], {})
    assert "150 samples at 25 Hz" in capsys.readouterr().out
