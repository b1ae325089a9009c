"""Prints the lowest version that pyproject.toml allows of each dependency, Dask among them.

The output is a requirements file for pip.
"""

import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dask"]
    for requirement in requirements:
        if ">=" not in requirement:
            raise SystemExit(f"{requirement} declares no lowest version")
        print(requirement.replace(">=", "==", 1))


if __name__ == "__main__":
    main()
