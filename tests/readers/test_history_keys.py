"""The keys of `history: {file: ...}`, when they are written at the top of a config."""

import pytest

from hawkesctl.config.key_suggestions import cure_for_unknown_key
from hawkesctl.readers.event_file import HISTORY_KEYS


@pytest.mark.parametrize("key", HISTORY_KEYS)
def test_a_key_at_the_top_is_sent_to_history(key):
    cure = cure_for_unknown_key(key, ["g0", "kernel", "T", "history"], parent="")
    assert cure.startswith("Did you mean ")
    assert f"history.{key}" in cure
