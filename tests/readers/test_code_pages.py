"""Text that is not Unicode, whose code page can only be guessed."""

import pytest

from hawkesctl.readers.event_file import read_events


def about_encoding(messages):
    return [message for message in messages if "Windows-1252" in message]


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "покупка"), ("gbk", "买入"), ("cp932", "買い")]
)
def test_garbled_names_are_warned_of(save_file, encoding, name):
    text = f"time,side\n1,other\n2,{name}\n"
    events = read_events(save_file(text, encoding), type_column="side")
    (warning,) = about_encoding(events.warnings)
    assert "in row 3. If that is garbled, save the file as UTF-8." in warning

    for events in (
        read_events(save_file(text, encoding)),
        read_events(save_file(text), type_column="side"),
    ):
        assert not about_encoding(events.notes + events.warnings)


def test_western_names_are_only_noted(save_file):
    path = save_file("time,side,size\n1,achète,€5\n", "cp1252")
    events = read_events(path, type_column="side")
    assert events.types.tolist() == ["achète"]
    assert len(about_encoding(events.notes)) == 1
    assert not events.warnings
    assert not about_encoding(read_events(path, mark_column="size").notes)
