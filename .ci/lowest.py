"""Prints the lowest version that pyproject.toml allows of each dependency, Dask among them.

The output is a requirements file for pip.
"""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dask"]
    lowest_by_name = {}
    for requirement in requirements:
        if ">=" in requirement:
            lowest_by_name[package_name(requirement)] = requirement.replace(">=", "==", 1)
    for requirement in requirements:  # A package may have a second line, with an upper bound.
        if package_name(requirement) not in lowest_by_name:
            raise SystemExit(f"{requirement} declares no lowest version")
    print("\n".join(lowest_by_name.values()))


def package_name(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0]


if __name__ == "__main__":
    main()
