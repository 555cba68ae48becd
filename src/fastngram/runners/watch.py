"""Detecting and reporting a stalled Dask cluster, on which Dask itself would wait for ever."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from fastngram.base.errors import FastNgramError, warn
from fastngram.base.flags import flag

if TYPE_CHECKING:
    from distributed import Client, Future

R = TypeVar("R")

POLL = 1.0  # seconds between checks of the cluster
PATIENCE = 15.0  # seconds for which the cluster may be stalled
_MORE_MEMORY = (
    f"raise the workers' --memory-limit, or give a lower {flag('--memory')}. "
    "Dask counts a mapped model as memory, so for rescoring start them with `--memory-limit 0`"
)


class _Worker(NamedTuple):
    """A worker's status, as the scheduler reports it."""

    threads: int
    is_paused: bool
    is_busy: bool
    used_bytes: int
    limit_bytes: int
    spilled: object  # what it has spilled to disk; only compared with its earlier value

    @classmethod
    def of(cls, report: Mapping[str, Any]) -> _Worker:
        """Return the worker of one entry in the scheduler's `identity`."""
        metrics = report["metrics"]
        return cls(
            threads=report["nthreads"],
            is_paused=report["status"] == "paused",
            is_busy=bool(metrics.get("task_counts", {}).get("executing")),
            used_bytes=metrics.get("memory", 0),
            limit_bytes=report.get("memory_limit", 0),
            spilled=metrics.get("spilled_bytes"),
        )


class _Stall(NamedTuple):
    """A period in which no worker can work."""

    spilled: list[object]  # for each paused worker; while this changes, spilling may still resume a worker
    since: float


class Watch:
    """A watchdog that waits on a cluster only for as long as the cluster can make progress."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "its address")
        self._stall: _Stall | None = None

    def threads(self) -> int:
        """Wait until there is a worker, and return the total number of the workers' threads."""
        while not (workers := self._workers()):
            self._require_progress(workers)
            time.sleep(POLL / 4)
        return sum(worker.threads for worker in workers)

    def result(self, future: Future[R]) -> R:
        """Wait for a future, and return its result."""
        self._stall = None
        while True:
            with self.translating_errors():
                with contextlib.suppress(TimeoutError):
                    future.exception(timeout=POLL)  # it waits, but does not raise the task's own error
                if future.done():
                    return future.result()
            self._require_progress(self._workers())

    @contextlib.contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn Dask's errors for dying workers and a lost scheduler into our errors, which give advice."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        try:
            yield
        except KilledWorker:
            raise FastNgramError(
                f"workers keep dying on one task, most likely out of memory; {_MORE_MEMORY}"
            ) from None
        except Exception as error:
            if self._client.status != "running" or isinstance(error, (CancelledError, CommClosedError)):
                raise self._lost_scheduler() from None
            raise

    def _lost_scheduler(self) -> FastNgramError:
        return FastNgramError(f"the Dask scheduler at {self._address} is gone; start it, and run this again")

    def _workers(self) -> list[_Worker]:
        scheduler: Any = self._client.scheduler  # a proxy for remote calls, or None once disconnected
        try:
            with self.translating_errors():
                identity = self._client.sync(scheduler.identity, callback_timeout=4 * PATIENCE)
        except OSError:
            raise self._lost_scheduler() from None
        return [_Worker.of(report) for report in identity["workers"].values()]

    def _require_progress(self, workers: list[_Worker]) -> None:
        """Raise an error if the workers have been absent, or paused and idle, for too long."""
        paused = [worker for worker in workers if worker.is_paused]
        is_busy = any(worker.is_busy for worker in workers)
        if workers and (is_busy or not paused):
            self._stall = None
            return

        spilled = [worker.spilled for worker in paused]
        if self._stall is None or self._stall.spilled != spilled:
            self._stall = _Stall(spilled, since=time.monotonic())
            if not workers:
                warn(f"the Dask scheduler at {self._address} has no workers; waiting for one")
        if time.monotonic() - self._stall.since < PATIENCE:
            return

        if paused:
            used_mb = paused[0].used_bytes / 1e6
            limit_mb = paused[0].limit_bytes / 1e6
            raise FastNgramError(
                f"Dask has paused a worker at {used_mb:,.0f} MB of its {limit_mb:,.0f} MB; {_MORE_MEMORY}"
            )
        has_requested_workers = getattr(self._client.cluster, "requested", None)
        if not has_requested_workers:  # workers that were requested from a batch queue may take long
            raise FastNgramError(
                f"no worker has joined the Dask scheduler; start one with `dask worker {self._address}`"
            )
