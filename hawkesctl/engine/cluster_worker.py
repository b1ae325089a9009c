"""What runs on a cluster's workers, and the versions that they must have."""

import pickle
import platform
from collections.abc import Callable
from functools import lru_cache
from threading import Lock

from hawkesctl.engine.plan import Plan, make_plan
from hawkesctl.errors import RunError
from hawkesctl.methods.base import Block
from hawkesctl.version import __version__

# Held while a worker plans, so that its other threads wait for the plan and do not repeat the work.
_PLANNING = Lock()


def require_python(machine: str, remote_version: str, client_version: str) -> None:
    """Raises a RunError unless a cluster's machine has the client's minor version of Python."""
    remote_minor = _minor_version(remote_version)
    client_minor = _minor_version(client_version)
    if remote_minor != client_minor:
        raise RunError(
            f"{machine} has Python {remote_minor}, and this machine has {client_minor}.\n"
            "Use one minor version on the whole cluster: Dask sends bytecode between them."
        )


def _minor_version(version: str) -> str:
    return ".".join(version.split(".")[:2])


def require_hawkesctl(machine: str, remote_version: str | None, client_version: str) -> None:
    """Raises a RunError unless a machine of the cluster has the client's version of hawkesctl."""
    if remote_version != client_version:
        installed = f"version {remote_version} of hawkesctl" if remote_version else "no hawkesctl"
        raise RunError(
            f"{machine} has {installed}, and this machine has {client_version}.\nInstall the same "
            "version on every worker: a seed's numbers hold within one version only."
        )


def version_probe() -> Callable[[], str | None]:
    """Returns a function that tells a worker's version of hawkesctl, or None if it has none.

    Dask sends a nested function whole, so a worker needs no hawkesctl to run it.
    """

    def installed_version() -> str | None:
        try:
            import hawkesctl
        except ImportError:
            return None
        return hawkesctl.__version__

    return installed_version


class PickledRun:
    """What a worker needs to draw any block of a run.

    A model's callables travel as bytecode, so the model stays pickled until the worker has compared
    its versions with the client's.

    Attributes:
        hawkesctl_version: The client's version of hawkesctl.
        python_version: The client's version of Python.
        model_and_settings: The result of `pickle_model_and_settings`.
    """

    def __init__(
        self, hawkesctl_version: str, python_version: str, model_and_settings: bytes
    ) -> None:
        self.hawkesctl_version = hawkesctl_version
        self.python_version = python_version
        self.model_and_settings = model_and_settings


def pickle_model_and_settings(plan: Plan) -> bytes:
    """Returns the model and the resolved settings, from which a worker makes the same plan."""
    import cloudpickle

    return cloudpickle.dumps((plan.model, plan.settings))


@lru_cache(maxsize=2)
def _plan_on_worker(run: PickledRun) -> Plan:
    """Plans the run, after checking the versions: this worker may have joined the cluster late."""
    from distributed import get_worker

    worker = f"the worker {get_worker().address}"
    require_python(worker, platform.python_version(), run.python_version)
    require_hawkesctl(worker, __version__, run.hawkesctl_version)
    model, settings = pickle.loads(run.model_and_settings)
    return make_plan(model, settings)


def draw_blocks(run: PickledRun, block_numbers: range) -> list[Block]:
    """Draws some blocks on a worker, which plans the run at its first task and keeps the plan."""
    with _PLANNING:
        plan = _plan_on_worker(run)
    return [plan.draw(number) for number in block_numbers]
