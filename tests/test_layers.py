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
    "outputs",
    "inference",
    "config",
    "engine",
    "methods",
    "draws",
    "theory",
    "sampling",
    "model",
    "curves",
    "readers",
    "jit",
]
INFERENCE_LAYERS = [  # highest first
    "backtest",
    "forecast",
    "forecast_defaults",
    "selection",
    "fit",
    "check",
    "results",
    "forecasting",
    "posterior",
    "likelihoods",
    "optimize",
    "diagnostics",
    "data",
    "parameters",
]
PROTOCOL = "inference.likelihoods.protocol"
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


def inference_depth(module):
    """Returns how many of inference's layers lie above one of its modules."""
    part = module.split(".")[1]
    return INFERENCE_LAYERS.index(part) if part in INFERENCE_LAYERS else len(INFERENCE_LAYERS)


def inference_imports(package):
    """Returns the pairs of a module of the package, and a module of inference that it imports."""
    pairs = []
    for module, imports in IMPORTS.items():
        if module.startswith(f"{package}."):
            pairs += [(module, name) for name in imports if name.startswith("inference.")]
    assert pairs
    return pairs


def test_imports_never_run_up_inside_inference_but_to_the_protocol():
    upward_imports = {
        imported
        for module, imported in inference_imports("inference")
        if inference_depth(imported) < inference_depth(module)
    }
    assert upward_imports == {PROTOCOL}


def test_the_optimiser_sees_only_the_protocol_and_the_parameters():
    allowed = (PROTOCOL, "inference.optimize", "inference.parameters", "inference.differences")
    pairs = inference_imports("inference.optimize")
    assert [imported for _, imported in pairs if not imported.startswith(allowed)] == []


def test_every_public_name_resolves():
    for name in hawkesctl.__all__:
        assert getattr(hawkesctl, name), name
