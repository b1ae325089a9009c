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


def test_a_parameter_too_many_is_not_offered_to_fit(cli):
    kernel = "kernel={type: fractional, c: 0.1, alpha: 0.6, H: 0.1}"
    ended = cli("simulate", "paper-fractional", kernel)
    assert "Remove one of them" in ended.err
    assert "hawkesctl fit" not in ended.err
