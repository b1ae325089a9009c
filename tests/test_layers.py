import re
from pathlib import Path

import hawkesctl

# Highest first, as in docs/architecture.md.
LAYERS = [
    "cli",
    "api",
    "paper",
    "plots",
    "runs",
    "config",
    "engine",
    "methods",
    "theory",
    "sampling",
    "model",
    "readers",
]


def test_imports_never_run_up_the_layers():
    package, upward = Path(hawkesctl.__file__).parent, []
    for place, layer in enumerate(LAYERS):
        files = [*package.glob(f"{layer}/*.py"), *package.glob(f"{layer}.py")]
        assert files, layer
        for file in files:
            imported = re.findall(
                r"(?:from|import) hawkesctl\.(\w+)", file.read_text(encoding="utf-8")
            )
            upward += [(file.name, name) for name in imported if name in LAYERS[:place]]
    assert not upward


def test_every_public_name_resolves():
    assert all(getattr(hawkesctl, name) for name in hawkesctl.__all__)
