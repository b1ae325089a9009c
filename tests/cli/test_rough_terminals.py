"""Narrow terminals, closed streams, Ctrl-C at bad moments, and a user's Matplotlib settings."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from hawkesctl.cli import tables

SMALL_RUN = ("-m", "hawkesctl", "simulate", "paper-exponential", "paths=10", "--out", "run")
NARROWEST_FILES_LINE = 27  # the label "Files", a gap of 2, and 20 columns of text
STDOUT = 1
STDERR = 2
WORDS = st.sampled_from(["3,563,671", "1e-05", "power-law", "東京", "x", "121,345,678,901"])


def without_styles(text):
    """Returns the text without the terminal's codes for bold type."""
    return re.sub(r"\x1b\[\d*m", "", text)


@given(st.lists(st.lists(WORDS, min_size=9, max_size=9), min_size=1), st.integers(32, 120))
def test_columns_fit_the_width_and_keep_every_entry_whole(rows, width):
    groups = [[line.text for line in group] for group in tables.layout_columns(rows, width)]
    for group in groups:
        assert len({cell_len(line) for line in group}) == 1
        assert cell_len(group[0]) <= width
    for row, lines in zip(rows, zip(*groups, strict=True), strict=True):
        assert {line.split()[0] for line in lines} == {row[0]}
        entries = []
        for line in lines:
            entries += line.split()[1:]
        assert entries == row[1:]


@given(st.lists(WORDS, min_size=1), st.integers(1, 120))
def test_text_beside_a_label_breaks_only_between_words(words, width):
    lines = [line.text for line in tables.layout_labelled([("Files", " ".join(words))], width)]
    assert " ".join(lines).split() == ["Files", *words]
    assert max(map(len, lines)) <= max(width, NARROWEST_FILES_LINE)


def test_counts_in_the_millions_are_whole_at_80_columns(cli, monkeypatch):
    job = ("simulate", "paper-exponential", "g0=5e6", "paths=100", "method=matched", "--out", "run")
    summary = cli(*job, "--json").json["summary"]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    shown = without_styles(cli(*job, "--resume").out)
    assert max(map(len, shown.splitlines())) <= 80
    assert {f"{count:,}" for count in summary["quantiles"].values()} <= set(shown.split())


def test_prose_fits_a_narrow_terminal_and_independent_types_show_no_covariance(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "50")
    ended = cli("theory", "example", "kernel=0", "g0=[2,1,0.5]", "T=2")
    shown = without_styles(ended.out)
    assert max(map(len, shown.splitlines())) <= 50
    matrix = shown.partition("Covariance")[2].splitlines()[1:4]
    assert ["".join(row.split()[1:]) for row in matrix] == ["400", "020", "001"]


def close_reader(descriptor):
    """Makes the descriptor a pipe that nobody reads, as it is once `head` has finished."""
    reader, writer = os.pipe()
    os.close(reader)
    os.dup2(writer, descriptor)


@pytest.mark.parametrize("close", [os.close, close_reader])
def test_a_run_finishes_with_its_streams_closed(spawn, tmp_path, close):
    run = spawn(*SMALL_RUN, preexec_fn=lambda: close(STDOUT))
    assert run.wait(120) == 0
    assert not re.search("Error|Exception", run.stderr.read())
    assert (tmp_path / "run/run.json").exists()
    refused = spawn("-m", "hawkesctl", "init", "run/config", preexec_fn=lambda: close(STDERR))
    assert refused.wait(120) == 2
    assert refused.stdout.read() == ""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_named(spawn):
    with open("/dev/full", "w") as full:
        run = spawn("-m", "hawkesctl", "--version", stdout=full)
    assert run.wait(60) == 1
    assert run.stderr.read() == "Error: cannot write to standard output: No space left on device.\n"


@pytest.mark.parametrize(
    "body",
    [
        "try: interrupt()\n    except BaseException: raise SystemError",
        "ctypes.CFUNCTYPE(None)(interrupt)()",
    ],
    ids=["turned into another error", "in a callback"],
)
def test_ctrl_c_that_a_library_swallows_still_ends_the_command(spawn, body):
    script = f"""
import ctypes, signal
from hawkesctl.cli.exits import run_and_exit
def interrupt(): signal.raise_signal(signal.SIGINT)
def command():
    {body}
run_and_exit(command)
"""
    run = spawn("-c", script)
    assert (run.wait(60), run.stderr.read().strip()) == (130, "Interrupted.")


def test_ctrl_c_while_compiling(spawn, tmp_path):
    run = spawn(*SMALL_RUN, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    assert run.stderr.readline().startswith("Compiling")
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 130
    assert run.stderr.read().split()[0] == "Interrupted."


def test_plots_need_neither_latex_nor_the_users_backend(spawn, tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    run = spawn(*SMALL_RUN, "--plot", env=os.environ | {"PATH": "", "MPLBACKEND": "no-such"})
    assert run.wait(120) == 0, run.stderr.read()
    assert (tmp_path / "run/plot.png").exists()
