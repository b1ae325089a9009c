"""Imports run down the layers of docs/architecture.md, and never in a circle."""

import ast
import graphlib
from itertools import permutations
from pathlib import Path

import hawkesctl

LAYERS = [  # highest first
    "cli",
    "api",
    "paper",
    "reports",
    "plots",
    "runs",
    "inference",
    "config",
    "engine",
    "methods",
    "theory",
    "sampling",
    "model",
    "curves",
    "readers",
    "jit",
]
PACKAGE = Path(hawkesctl.__file__).parent


def find_modules():
    """Returns each module's file, by its name within the package, such as "sampling.lanes"."""
    files = {}
    for file in PACKAGE.rglob("*.py"):
        if file.parent == PACKAGE and file.name.startswith("__"):
            continue  # The package's entry points lie above every layer.
        name = ".".join(file.relative_to(PACKAGE).with_suffix("").parts)
        files[name.removesuffix(".__init__")] = file
    return files


FILES = find_modules()


def imports_of(module):
    """Returns the package's modules that a module imports, at its top or inside a function."""
    names = set()
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            names.add(node.module)
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
    internal = {name.removeprefix("hawkesctl.") for name in names if name.startswith("hawkesctl.")}
    return (internal & FILES.keys()) - {module}


IMPORTS = {module: imports_of(module) for module in FILES}


def depth(module):
    """Returns how many layers lie above a module. A file in no layer, such as `errors`, is last."""
    layer = module.split(".")[0]
    return LAYERS.index(layer) if layer in LAYERS else len(LAYERS)


def test_every_folder_is_a_layer():
    folders = {module.split(".")[0] for module in FILES if "." in module}
    assert folders <= set(LAYERS)
    assert set(LAYERS) <= FILES.keys()


def test_imports_never_run_up_the_layers():
    upward_imports = []
    for module, imports in IMPORTS.items():
        for imported in imports:
            if depth(imported) < depth(module):
                upward_imports.append((module, imported))
    assert upward_imports == []


def test_no_import_runs_in_a_circle():
    order = list(graphlib.TopologicalSorter(IMPORTS).static_order())  # A circle raises CycleError.
    assert len(order) == len(FILES)


def test_the_two_families_of_methods_do_not_import_each_other():
    for family, other_family in permutations(("methods.grid", "methods.exact")):
        imports = set()
        for module in FILES:
            if module.startswith(family):
                imports |= IMPORTS[module]
        assert imports
        assert [name for name in imports if name.startswith(other_family)] == []


def test_every_public_name_resolves():
    for name in hawkesctl.__all__:
        assert getattr(hawkesctl, name), name
