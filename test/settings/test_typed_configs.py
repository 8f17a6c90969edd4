"""Configs as people type them."""

import pytest

from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.settings.config import load_config


@pytest.fixture
def load(tmp_path):
    def load(line, encoding="utf-8"):
        path = tmp_path / "config.yaml"
        path.write_bytes(f"/**:\r\n  ros__parameters:\r\n    {line}  # é\r\n".encode(encoding))
        return load_config(path)

    return load


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1.5E3", 1500),
        ("-.5", -0.5),
        ("+2.", 2),
        ("3", 3),
        ("010", 10),
        ("09", 9),
        ("1_000", 1000),
        ('"-15.0"', -15),
    ],
)
def test_numbers(load, text, value):
    offset = load(f"signals: {{a: {{offset: {text}}}}}").signals["a"].offset
    assert (offset, type(offset)) == (value, float)


@pytest.mark.parametrize(
    "text", ["1:30", "1:30.5", "1,5", "5 N", "true", ".nan", "'inf'", "9" * 400]
)
def test_what_is_no_number_is_not_read_as_one(load, text):
    with pytest.raises(DdlqgError, match=r"rate cannot be .* Give a number"):
        load(f"rate: {text}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_mixed_lists_lone_values_and_letter_case(load, encoding):
    config = load("{baseline: {kp: [1, 0.5], kd: 2}, design: {method: Paper}, inputs: u}", encoding)
    assert (config.baseline.kp, config.baseline.kd) == ((1.0, 0.5), (2.0,))
    assert (config.design.method, config.inputs) == ("paper", ("u",))


def test_an_alias_bomb(load):
    levels = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(20))
    with pytest.raises(DdlqgError, match="expands to more than"):
        load("\n    ".join(["a0: &a0 [x]", *levels]))
