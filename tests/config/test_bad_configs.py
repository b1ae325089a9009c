"""Each file in bad/ is refused with the words of its first line."""

from pathlib import Path

import pytest

from hawkesctl.config.load import load_config
from hawkesctl.errors import InputError

BAD_CONFIGS = sorted((Path(__file__).parent / "bad").glob("*.yaml"))


@pytest.mark.parametrize("path", BAD_CONFIGS, ids=lambda path: path.stem)
def test_is_refused_in_plain_words(path):
    expected = path.read_text().splitlines()[0].removeprefix("# ")
    with pytest.raises(InputError) as caught:
        load_config(path)
    assert str(caught.value).startswith(path.name)
    assert expected in str(caught.value).replace("\n", " ")
