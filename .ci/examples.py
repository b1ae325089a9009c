"""Writes the Python examples of the README and of each page under docs/ into a new folder.

Usage: python .ci/examples.py FOLDER

Each page that has examples becomes one script. Its other lines are left blank, so that an error
in the script has the line number that it has on the page.
"""

import sys
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
FENCE = "```"


def example_lines(page: Path) -> list[str]:
    """Returns a line for each of the page's: its code if it is in an example, and else nothing."""
    lines = []
    indent = None  # of the example's fence, or None outside an example
    for line in page.read_text(encoding="utf-8").splitlines():
        if line.strip() == FENCE + "python":
            indent = line.index(FENCE)
            lines.append("")
        elif line.strip().startswith(FENCE):
            indent = None
            lines.append("")
        elif indent is None:
            lines.append("")
        else:
            lines.append(line[indent:])
    return lines


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir()
    for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")]:
        lines = example_lines(page)
        if any(lines):
            module_name = page.stem.replace("-", "_")
            (folder / f"{module_name}.py").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
