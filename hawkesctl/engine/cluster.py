"""Runs blocks on a Dask cluster. Workers are sent the config, and send back arrays."""

import logging
import math
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from threading import Thread
from typing import Any

from hawkesctl.engine.cluster_job import Job, draw, require_python, require_version, version_probe
from hawkesctl.engine.in_order import Blocks, in_order
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.sizes import array_bytes
from hawkesctl.errors import InputError, RunError
from hawkesctl.methods.base import Block

CONNECT_SECONDS = 8
SILENT_SECONDS = 60  # for an answer, once connected: a large cluster's scheduler can be busy
WORKERLESS_SECONDS = 600  # a batch queue may be slow to start workers, or to replace them
_BYTES_PER_TASK = 2**24
_MOST_BLOCKS_PER_TASK = 16


@contextmanager
def cluster(address: str, processes: int) -> Iterator["Cluster"]:
    """Connects to a scheduler, or for "local" starts one with so many worker processes."""
    try:
        from distributed import LocalCluster
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed.\n"
            "Install the dask extra: pip install 'dask[distributed]'"
        ) from None
    with ExitStack() as stack:
        target: Any = address
        if address == "local":
            target = LocalCluster(
                n_workers=processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(target)
        client = _connect(target, address)
        stack.callback(_close, client)
        yield Cluster(client)


def _connect(target: Any, address: str) -> Any:
    from distributed import Client

    try:
        return _within(
            2 * CONNECT_SECONDS,
            lambda: Client(target, timeout=CONNECT_SECONDS, set_as_default=False),
        )
    except Exception as error:  # whose kind depends on the protocol, and on what answered
        cause = str(error) or type(error).__name__
        cure = (
            "Check that it is running, and that the address has the form tcp://HOST:8786, "
            "or use --scheduler local."
        )
        if address.startswith(("tls:", "wss:")):
            cause = "no certificates are set" if isinstance(error, TypeError) else cause
            cure = (
                "Check that it is running, and that Dask's config names the files "
                "distributed.comm.tls.ca-file, .client.cert and .client.key."
            )
        kind = InputError if isinstance(error, ValueError | TypeError) else RunError
        raise kind(f"cannot reach a Dask scheduler at {address} ({cause}).\n{cure}") from None


def _close(client: Any) -> None:
    with suppress(OSError):  # which a silent scheduler's timeout is
        client.close(timeout=CONNECT_SECONDS)


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Dask's own timeouts leave out its handshake, and the wait for most answers."""
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    asking = Thread(target=ask, daemon=True)
    asking.start()
    asking.join(seconds)
    if not answer.done():
        raise TimeoutError(f"no answer came in {seconds:g} seconds")
    return answer.result()


class Cluster:
    threads: int

    def __init__(self, client: Any) -> None:
        self._client, self._counted = client, -math.inf
        with self._failures_explained():
            self._check_versions()
            self._count_threads()

    def _check_versions(self) -> None:
        """Python's comes first, since the probe's bytecode would crash any other."""
        found = _within(SILENT_SECONDS, self._client.get_versions)
        require_python("the scheduler", found["scheduler"]["host"]["python"])
        for worker, versions in found["workers"].items():
            require_python(f"the worker {worker}", versions["host"]["python"])
        if checked := list(found["workers"]):
            probe = partial(self._client.run, version_probe(), workers=checked)
            for worker, version in _within(SILENT_SECONDS, probe).items():
                require_version(f"the worker {worker}", version)

    def _count_threads(self, every: float = 0.0) -> None:
        """Workers come and go, and the blocks under way follow their number."""
        if time.monotonic() - self._counted >= every:
            self.threads = sum(_within(SILENT_SECONDS, self._client.nthreads).values())
            self._counted = time.monotonic()

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except Exception as error:
            if self._client.status != "running":  # Dask then raises errors of many kinds
                cause = "the connection to its scheduler was lost"
            elif isinstance(error, KilledWorker | OSError | CancelledError | ImportError):
                cause = str(error).rstrip(".")
            elif "deserialization of the task graph" in str(error):
                cause = "its scheduler cannot read our tasks, and needs the same hawkesctl"
            else:
                raise
            raise RunError(f"the cluster failed: {cause}.\nMend it.") from None

    def blocks(self, plan: Plan, first: int = 0) -> Blocks:
        client, token = self._client, uuid.uuid4().hex
        batch = int(
            min(_BYTES_PER_TASK / array_bytes(plan, plan.paths_before(1)), _MOST_BLOCKS_PER_TASK)
        )
        batch = max(min(batch, plan.block_count // (4 * max(self.threads, 1))), 1)

        def submit(start: int) -> Any:
            numbers = range(start, min(start + batch, plan.block_count))
            self._count_threads(every=5.0)
            return client.submit(draw, job, numbers, key=f"draw-{token}-{start}", priority=-start)

        with self._failures_explained():
            # A task rather than scattered data, so that the scheduler can replace it if it is lost.
            job = client.submit(Job, *Job.arguments(plan), pure=False)
            starts = range(first, plan.block_count, batch)
            for blocks in in_order(submit, self._result, _release, starts, self._ahead):
                yield from blocks

    def _ahead(self) -> int:
        return 2 * self.threads + 2

    def _result(self, future: Any) -> list[Block]:
        last_seen = time.monotonic()
        while True:
            try:
                # A timeout also abandons the download, so a finished task gets longer.
                return list(future.result(timeout=SILENT_SECONDS if future.done() else 2))
            except TimeoutError:
                self._count_threads()
            if self.threads:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > WORKERLESS_SECONDS:
                raise RunError(
                    f"the scheduler has had no workers for {WORKERLESS_SECONDS} seconds.\n"
                    "Start some."
                )


def _release(future: Any) -> None:
    """Unlike `cancel`, this waits for no answer."""
    future.release()
