"""Runs the named benchmarks, and prints their tables as Markdown."""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks import AVX2, HAS_AVX2

SPEED = (
    "against_peers",
    "several_types",
    "small_calls",
    "draws",
    "automatic",
    "grid_speed",
    "scaling",
    "first_run",
    "reading",
    "checking",
    "fitting",
    "counts",
    "forecasts",
    "narrow_vectors",
)
OTHERS = (
    "paper_claims",
    "error_against_time",
    "reference_laws",
    "coverage",
    "count_coverage",
    "forecast_coverage",
    "maximum",
)
_REPORTED_PACKAGES = (
    "numpy",
    "numba",
    "hawkes-rs",
    "hawkesbook",
    "tick",
    "intensify",
    "hawkes-engine",
    "hawkes",
    "numpyro",
)


def _processor_name() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        for line in cpuinfo.read_text().splitlines():
            if line.startswith("model name"):
                return line.split(": ")[1]
    return platform.machine()


def _describe_machine() -> str:
    """Returns one line with the processor and the versions of the software that is measured."""
    versions = [f"Python {platform.python_version()}"]
    for package in _REPORTED_PACKAGES:
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            versions.append(f"no {package}")
    return f"{_processor_name()}, {os.cpu_count()} cores; {', '.join(versions)}"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"default: {' '.join(SPEED)}. Also: {' '.join(OTHERS)}"
    )
    parser.add_argument("--wide", action="store_true", help="do not hold Numba to AVX2")
    arguments = parser.parse_args()
    names = arguments.names or SPEED
    unknown = set(names) - {*SPEED, *OTHERS}
    if unknown:
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    # Before NumPy loads, so that the baselines' matrix products get one thread, as we do.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    machine = _describe_machine()
    if HAS_AVX2 and not arguments.wide:
        os.environ.update(AVX2)
        machine += "; Numba held to AVX2"
    print(machine)
    for name in names:
        import_module(f"benchmarks.{name}").run()


main()
