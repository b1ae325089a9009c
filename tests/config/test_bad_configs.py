"""Each file in bad/ is refused with the words of its first line."""

from pathlib import Path

import pytest

from hawkesctl.cli.console import COMPILATION_NOTICE

BAD_CONFIGS = sorted((Path(__file__).parent / "bad").glob("*.yaml"))


@pytest.mark.parametrize("path", BAD_CONFIGS, ids=lambda path: path.stem)
def test_is_refused_in_plain_words(cli, path):
    expected = path.read_text().splitlines()[0].removeprefix("# ")
    ended = cli("simulate", path)
    # Some configs are refused only once their kernel is integrated, which may need compiling.
    message = ended.err.removeprefix(f"{COMPILATION_NOTICE}\n")
    assert ended.status == 2
    assert message.startswith(f"Error: {path.name}")
    assert expected in message.replace("\n", " ")
    assert not list(Path().iterdir())
