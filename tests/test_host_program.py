"""The library leaves the program that calls it as it was. Each test has a process of its own."""

import sys

import pytest

PREAMBLE = """
import hawkesctl as hk

model = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=1, T=1)
"""

# `faulthandler.register` sets a native handler in front of the interpreter's, as Polars does.
NATIVE_HANDLER = """
import faulthandler
import signal

from hawkesctl.jit import interrupts

signal.signal(signal.SIGINT, signal.default_int_handler)
faulthandler.register(signal.SIGINT, chain=True)
hk.simulate(model, paths=10)
try:
    with interrupts.defer_interrupt():
        signal.raise_signal(signal.SIGINT)
        print("deferred")
except KeyboardInterrupt:
    print("raised")
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("raised")
"""

LOCAL_CLUSTER = """
import logging
import multiprocessing
import os
import warnings

import dask


def host_state():
    loggers = [logging.getLogger(name) for name in ("", "tornado", "tornado.application")]
    return {
        "environment": dict(os.environ),
        "loggers": [(one.level, list(one.handlers), one.propagate) for one in loggers],
        "warnings": list(warnings.filters),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "scheduler": dask.config.get("scheduler", None),
    }


os.environ.pop("OMP_NUM_THREADS", None)
os.environ["MKL_NUM_THREADS"] = "3"
os.environ["PYTHONHASHSEED"] = "0"  # Dask overwrites this value.
hk.simulate(model, paths=10)
before = host_state()
hk.simulate(model, paths=10, scheduler="local", threads=1)
after = host_state()
print([name for name in before if before[name] != after[name]])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="faulthandler.register is for POSIX")
def test_a_native_handler_of_ctrl_c_is_kept_during_and_after_compiling(spawn):
    out, err = spawn("-c", PREAMBLE + NATIVE_HANDLER).communicate()
    assert out.split() == ["deferred", "raised", "raised"], err
    assert err.count("most recent call first") == 2


def test_a_local_cluster_leaves_the_state_of_the_process_as_it_was(spawn):
    pytest.importorskip("distributed")
    out, err = spawn("-c", PREAMBLE + LOCAL_CLUSTER).communicate()
    assert out.strip() == "[]", err
