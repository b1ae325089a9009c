"""Checks that Numba keeps to AVX2 when told to, and that a seed's arrays then stay the same."""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import hawkesctl as hk
from benchmarks import AVX2, HAS_AVX2
from benchmarks.measure import bundled_model, print_table
from hawkesctl.methods.grid import resolvent
from tests.reference import reference_model

_ARRAYS = ("N", "Lambda", "intensity")


def _draws(threads: int) -> dict[str, np.ndarray]:
    """Returns the arrays of runs that use every sampler, and both ways to sum over the past."""
    runs = {
        "`resolvent`, paper-exponential": (bundled_model("paper-exponential"), "resolvent", 10),
        "`resolvent`, paper-fractional": (bundled_model("paper-fractional"), "resolvent", 50),
        "`matched`, paper-exponential, g0 1e6": (
            bundled_model("paper-exponential", "g0=1e6"),
            "matched",
            4,
        ),
        "`dassios-zhao`, paper-exponential": (
            bundled_model("paper-exponential"),
            "dassios-zhao",
            1,
        ),
        "`population`, sized trades": (reference_model("sized-trades"), "population", 1),
        "`population`, omori": (bundled_model("omori"), "population", 1),
        "`matched`, three types": (reference_model("three-types"), "matched", 8),
    }
    arrays = {}
    for work, (model, method, substeps) in runs.items():
        keys = {"method": method, "steps": 10, "substeps": substeps, "threads": threads}
        with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
            paths = hk.simulate(model, paths=60_000, seed=1, save=_ARRAYS, **keys)
        arrays[work] = np.stack([getattr(paths, name) for name in _ARRAYS])
    return arrays


def _save(saved: str) -> None:
    """Saves the arrays to a file. This is all that the child process does."""
    is_held = "NUMBA_CPU_NAME" in os.environ
    np.savez(saved, **_draws(threads=1 if is_held else 2))
    if is_held:
        assembly = "".join(resolvent._march.inspect_asm().values())
        if "zmm" in assembly or "ymm" not in assembly:
            raise SystemExit("Numba did not keep to AVX2.")


def _in_a_new_process(variables: dict[str, str]) -> dict[str, np.ndarray]:
    """Returns the arrays that a new process draws with these environment variables."""
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "arrays.npz")
        others = {name: value for name, value in os.environ.items() if name not in AVX2}
        # An empty cache, because a loop that was loaded from one has no assembly to show.
        variables = others | variables | {"NUMBA_CACHE_DIR": folder}
        subprocess.run([sys.executable, "-m", __name__, saved], env=variables, check=True)
        return dict(np.load(saved))


def run() -> None:
    if not HAS_AVX2:
        print("\nThis processor has no AVX2 to be held to.")
        return
    narrow = _in_a_new_process(AVX2)
    wide = _in_a_new_process({})
    header = "Work", "AVX2 on one thread, and this processor's widest vectors on two"
    same = {work: np.array_equal(narrow[work], wide[work]) for work in narrow}
    rows = ((work, "the same" if same[work] else "**different**") for work in same)
    print_table("A seed's arrays, bit for bit", header, rows)


if __name__ == "__main__":
    _save(sys.argv[1])
