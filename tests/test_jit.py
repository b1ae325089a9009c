"""The cache of machine code, tried on a small package of loops that each test can edit."""

import errno
import importlib
import json
import os
import shutil
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.event import Listener, install_listener

import hawkesctl
from hawkesctl import jit
from hawkesctl.jit import cache, decorators, digests

HELPER = """
from hawkesctl.jit import inlined

@inlined
def changed(x):
    return abs(x) + 1
"""
LOOPS = """
from hawkesctl.jit import compiled
from hawkesctl.sample_helper import changed

@compiled
def loop(values):
    values[0] = changed(values[0])

def adding(amount):
    @compiled
    def add(values):
        values[0] += amount
    return add
"""
RUN_LOOP = """
import json, sys, numpy, numba
from hawkesctl.sample_loops import loop

values = numpy.ones(1)
loop(values)
report = {
    "value": values[0],
    "cache_hits": len(loop.stats.cache_hits),
    "imported_compiler": "numba.np.linalg" in sys.modules,
    "disable_jit": numba.config.DISABLE_JIT,
}
print(json.dumps(report))
"""


class LoopRun(NamedTuple):
    """What a loop made of the number 1, and whether its code was "compiled" or "loaded"."""

    value: float
    source: str


class SamplePackage:
    """A package named hawkesctl that has only a copy of `jit`, a helper and some loops."""

    def __init__(self, root):
        self.folder = root / "hawkesctl"
        self.cache_folder = root / "cache"
        shutil.copytree(Path(jit.__file__).parent, self.folder / "jit")
        self.write(__init__="", sample_helper=HELPER, sample_loops=LOOPS)

    def write(self, **sources):
        for name, source in sources.items():
            (self.folder / f"{name}.py").write_text(source)

    def unload(self):
        """Drops all that this process remembers of the sample modules."""
        for name in "sample_helper", "sample_loops":
            sys.modules.pop(f"hawkesctl.{name}", None)
        digests._read_module.cache_clear()
        digests._module_file.cache_clear()
        importlib.invalidate_caches()

    def load(self):
        """Imports the loops afresh, as a new process would."""
        self.unload()
        return importlib.import_module("hawkesctl.sample_loops")

    def run(self):
        return run_loop(self.load().loop)

    def cached_files(self):
        return [file for file in self.cache_folder.rglob("*") if file.is_file()]


def run_loop(loop):
    values = np.ones(1)
    loop(values)
    return LoopRun(values[0], "loaded" if loop.stats.cache_hits else "compiled")


def report_of(process):
    """Returns what RUN_LOOP printed in another process."""
    out, _ = process.communicate()
    return json.loads(out)


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Returns a sample package whose modules import as part of hawkesctl, with an empty cache."""
    package = SamplePackage(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(package.cache_folder))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(digests, "_ROOT", tmp_path)
    monkeypatch.setattr(hawkesctl, "__path__", [*hawkesctl.__path__, str(package.folder)])
    yield package
    package.unload()


def test_a_loop_is_compiled_again_only_when_its_helper_is_edited(package):
    assert package.run() == (2, "compiled")
    os.utime(package.folder / "sample_loops.py", (0, 0))
    assert package.run() == (2, "loaded")
    package.write(sample_helper=HELPER.replace("+ 1", "+ 2"))
    assert package.run() == (3, "compiled")


@pytest.mark.parametrize(
    "line",
    [
        "from hawkesctl.below import x",
        "from hawkesctl.below import (\n    x,\n)",
        "from hawkesctl import below",
        "from hawkesctl import (  # (a remark)\n    jit,\n    below as b,\n)",
        "import hawkesctl.below as b",
    ],
)
def test_the_digest_follows_every_form_of_import(package, line):
    distinct_digests = set()
    for below in "x = 1", "x = 2":
        package.write(above="from hawkesctl.middle import y", middle=line, below=below)
        package.unload()
        distinct_digests.add(digests.source_digest("hawkesctl.above"))
    assert len(distinct_digests) == 2


def test_loops_from_one_factory_are_kept_apart(package):
    for source in "compiled", "loaded":
        adding = package.load().adding
        assert [run_loop(adding(amount)) for amount in (1, 2)] == [(2, source), (3, source)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda code: code[:2000] + bytes(2000) + code[4000:],
        lambda code: code[: len(code) // 2],
        lambda code: b"",
    ],
    ids=["overwritten", "truncated", "emptied"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(package, damage):
    package.run()
    (file,) = package.cached_files()
    file.write_bytes(damage(file.read_bytes()))
    assert package.run() == (2, "compiled")
    assert package.run() == (2, "loaded")


def test_a_full_disk_compiles_without_saving(package, monkeypatch):
    def write_to_full_disk(file, content):
        file.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_to_full_disk)
    assert package.run() == (2, "compiled")
    assert not package.cached_files()


def test_a_cache_that_cannot_be_made_is_done_without(package):
    package.cache_folder.touch()
    assert package.run() == (2, "compiled")


def test_a_save_that_interrupts_another_leaves_each_its_own_code(package, monkeypatch):
    adding = package.load().adding
    replace = Path.replace

    def save_another_first(temporary, file):
        monkeypatch.setattr(Path, "replace", replace)
        run_loop(adding(2))
        replace(temporary, file)

    monkeypatch.setattr(Path, "replace", save_another_first)
    run_loop(adding(1))
    assert [run_loop(adding(amount)) for amount in (1, 2)] == [(2, "loaded"), (3, "loaded")]


def test_two_processors_that_fill_one_cache_at_once_each_get_their_own(package, spawn):
    generic_processor = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    other = spawn("-c", RUN_LOOP, env=generic_processor)
    assert package.run() == (2, "compiled")
    report = report_of(other)
    assert report["value"] == 2
    assert report["cache_hits"] == 0
    assert len({file.parent for file in package.cached_files()}) == 2
    assert package.run() == (2, "loaded")


def test_a_tested_numba_loads_without_importing_its_compiler(package, spawn):
    package.run()
    report = report_of(spawn("-c", RUN_LOOP))
    assert report["value"] == 2
    assert report["cache_hits"] == 1
    assert report["imported_compiler"] == (not decorators._is_numba_tested())


def test_a_newer_numba_takes_no_short_cuts(package, monkeypatch):
    monkeypatch.setattr(decorators, "_NEWEST_TESTED_NUMBA", (0, 0))
    monkeypatch.setattr(decorators, "HelperCompiler", None)
    assert package.run() == (2, "compiled")
    assert package.run() == (2, "loaded")
    assert package.load().loop._cache.refresh_context


def test_a_numba_whose_private_methods_have_moved_uses_its_public_cache(package, monkeypatch):
    monkeypatch.setattr(cache.LoopCache, "is_supported", lambda loop: False)
    assert package.run() == (2, "compiled")
    assert package.run() == (2, "loaded")
    assert {file.suffix for file in package.cached_files()} == {".nbi", ".nbc"}


def test_a_private_method_that_fails_costs_only_time(package, monkeypatch):
    package.run()
    monkeypatch.setattr(numba.core.compiler.CompileResult, "_rebuild", lambda: None)
    assert package.run() == (2, "compiled")


def test_numba_disable_jit_is_left_to_the_users_own_code(package, spawn):
    out, err = spawn("-c", RUN_LOOP, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).communicate()
    assert json.loads(out) == {
        "value": 2,
        "cache_hits": 0,
        "imported_compiler": True,
        "disable_jit": 1,
    }
    assert err == ""


def test_ctrl_c_inside_llvm_is_raised_once_the_compiler_has_returned(package):
    class Interrupt(Listener):
        """Presses Ctrl-C once, as Numba starts to emit code."""

        was_deferred = False

        def on_start(self, event):
            if event.data["name"].startswith("native_lowering") and not self.was_deferred:
                signal.raise_signal(signal.SIGINT)
                self.was_deferred = True

        def on_end(self, event):
            pass

    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupt = Interrupt()
    with install_listener("numba:run_pass", interrupt), pytest.raises(KeyboardInterrupt):
        package.run()
    assert signal.signal(signal.SIGINT, previous_handler) is signal.default_int_handler
    assert interrupt.was_deferred
    assert package.run().value == 2
