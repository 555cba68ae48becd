"""Connecting to a Dask cluster, or starting a cluster on this machine."""

from __future__ import annotations

import contextlib
import logging
import re
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from typing import TYPE_CHECKING

from fastngram.base.errors import FastNgramError, OptionError
from fastngram.base.flags import flag
from fastngram.base.parallel import thread_count
from fastngram.files.input import PathName

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

LOWEST_VERSION = (2024, 9)  # before it, the HTTP server of a local worker listens on every interface
_SECONDS_TO_CONNECT = 10
_SECONDS_TO_CLOSE = 2.0
_INSTALL = "install it with `pip install --upgrade 'fastngram[distributed]'`"


@contextlib.contextmanager
def connect(
    scheduler: str, workers: int | None, folder: PathName | None, *, maps_models: bool = False
) -> Iterator[Client]:
    """Yield a client of the scheduler at an address, or of a new cluster on this machine for "local"."""
    try:
        import distributed
    except ImportError:
        raise OptionError(f"{flag('--scheduler', keyword='client')} needs Dask; {_INSTALL}") from None
    with contextlib.ExitStack() as stack:
        logging.disable(logging.ERROR)  # Dask's tracebacks would bury our one-line error
        stack.callback(logging.disable, logging.NOTSET)
        target: str | LocalCluster = scheduler
        if scheduler == "local":
            target = stack.enter_context(_local_cluster(workers, folder, maps_models))
        try:
            client = distributed.Client(target, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise FastNgramError(
                f"no Dask scheduler answers at {target} ({error}); start one with `dask scheduler`"
            ) from None
        stack.callback(_close, client)
        yield client


@contextlib.contextmanager
def _local_cluster(workers: int | None, folder: PathName | None, maps_models: bool) -> Iterator[LocalCluster]:
    """Yield a new cluster that listens on the loopback interface alone."""
    import distributed

    version_numbers = tuple(int(number) for number in re.findall(r"\d+", version("distributed")))
    if version_numbers < LOWEST_VERSION:
        raise OptionError(f"a local cluster needs Dask 2024.9 or later to stay private; {_INSTALL}")
    worker_count = thread_count(workers)
    with (
        tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as spill_folder,
        distributed.LocalCluster(
            n_workers=worker_count,
            threads_per_worker=1,
            # The pages of a mapped model are shared, but Dask would count them against every worker.
            memory_limit=0 if maps_models else "auto",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=spill_folder,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


def _close(client: Client) -> None:
    with contextlib.suppress(OSError):  # a lost scheduler has been reported already
        client.close(timeout=_SECONDS_TO_CLOSE)
