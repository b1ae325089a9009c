"""Fixtures that run hawkesctl as a user does, and the settings of property-based tests."""

import json
import subprocess
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from hawkesctl.cli.exits import report
from hawkesctl.cli.main import app

# Every run of a property-based test tries the same few examples, however slow the machine is.
settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


class CommandResult(NamedTuple):
    """How a command ended.

    Attributes:
        status: Its exit status.
        out: What it printed on standard output.
        err: What it printed on standard error.
    """

    status: int
    out: str
    err: str

    @property
    def json(self):
        """The JSON that the command printed. The test fails on an error, a NaN or an infinity."""
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Returns a function that runs a command in this process, such as `cli("plot", "run")`.

    The test's working folder is an empty one of its own, and an internal fault shows its traceback.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HAWKESCTL_DEBUG", "1")

    def run(*words):
        arguments = [str(word) for word in words]
        with pytest.raises(SystemExit) as exit_info:
            report(lambda: app(arguments, prog_name="hawkesctl"))
        printed = capsys.readouterr()
        return CommandResult(exit_info.value.code, printed.out, printed.err)

    return run


@pytest.fixture
def spawn(tmp_path):
    """Returns a function that starts Python with the given arguments, and returns the process.

    The process runs in the same folder as `cli` does, and is killed when the test ends. Keywords
    are passed to `subprocess.Popen`.
    """
    processes = []

    def start(*words, **options):
        command = [sys.executable, *map(str, words)]
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(command, cwd=tmp_path, **(defaults | options))
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()
