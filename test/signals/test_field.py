import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ddlqg_ros.errors import SignalError
from ddlqg_ros.signals.field import Field, Step, parse_field
from ddlqg_ros.signals.signal import Signal

SEEDED = settings(derandomize=True, database=None, deadline=None)
WORDS = st.builds(str.__add__, st.sampled_from("abX_"), st.text("abZ_09", max_size=4))
ENTRIES = st.text("ab09_-./: é", min_size=1, max_size=6).map(str.strip).filter(bool)
TOPICS = st.builds(
    str.__add__, st.sampled_from(["/", "", "~/"]), st.lists(WORDS, min_size=1).map("/".join)
)
STEPS = st.lists(st.builds(Step, WORDS, st.none() | ENTRIES), min_size=1, max_size=4).map(tuple)


@SEEDED
@given(st.builds(Field, TOPICS, STEPS))
def test_what_is_printed_parses_back(field):
    assert parse_field(str(field)) == field


@SEEDED
@given(st.text("ab1/:.[] '\n", max_size=12).map("/t:a".__add__) | st.text(max_size=12))
def test_any_text_parses_whole_or_gets_a_message(text):
    try:
        printed = str(parse_field(text))
    except SignalError as error:
        printed = error.data["field"]
    assert [c for c in printed if c not in " '\n"] == [c for c in text if c not in " '\n"]


def test_the_parts():
    assert parse_field("/arm/joint_states:position[wrist.1]") == Field(
        "/arm/joint_states", (Step("position", "wrist.1"),)
    )
    assert parse_field(" /j : position['pole'] ") == parse_field("/j:position[pole]")


@pytest.mark.parametrize(
    "text", ["/t", "/t:", ":a", "/t:a.", "/t:a..b", "/t:a[", "/t:a[]", "/t:a[0]b", "/t/:a", "/t:1a"]
)
def test_malformed(text):
    with pytest.raises(SignalError, match="does not name a field"):
        parse_field(text)


def test_only_whole_euler_angles_wrap_by_default():
    yaw, roll = "/a:pose.orientation.yaw", "/b:orientation.roll"
    assert Signal.of(yaw).angle
    assert Signal("apart", (yaw, roll), (1.0, -1.0)).angle
    assert not Signal("degrees", (yaw,), (57.3,)).angle
    assert not Signal.of("/a:angular_velocity.z").angle
    assert not Signal("from arrays").angle
