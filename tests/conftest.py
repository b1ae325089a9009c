import json
import subprocess
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from hawkesctl.cli.exits import report
from hawkesctl.cli.main import app

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HAWKESCTL_DEBUG", "1")

    def run(*words):
        with pytest.raises(SystemExit) as ended:
            report(lambda: app([str(word) for word in words], prog_name="hawkesctl"))
        return Ended(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def spawn(tmp_path):
    """Starts Python with these arguments, in the same folder. Killed when the test ends."""
    started = []

    def start(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, *map(str, words)]
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
