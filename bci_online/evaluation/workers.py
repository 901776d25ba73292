"""Where the folds run: here, in local processes or on a Dask cluster."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import TypeVar

from joblib import Parallel, delayed

from bci_online.errors import InputError

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10

_Item = TypeVar("_Item")
_Done = TypeVar("_Done")


def map_unordered(
    function: Callable[[_Item], _Done], items: Sequence[_Item], workers: int, dask: str | None
) -> Generator[_Done, None, None]:
    """Each item's result, as soon as it is there. Closing the generator gives up the rest."""
    if dask is not None:
        yield from _on_cluster(function, items, dask)
        return
    parallel = Parallel(workers, return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(map(delayed(function), items))
    except BrokenExecutor as error:
        raise InputError(
            "a worker process was killed, perhaps for want of memory. Try fewer --jobs."
        ) from error


def _on_cluster(
    function: Callable[[_Item], _Done], items: Sequence[_Item], dask: str
) -> Iterator[_Done]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--dask needs Dask: pip install 'bci-online[dask]'.") from None
    try:
        client = Client(dask, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {dask!r} ({error}). Give its address, as tcp://HOST:8786."
        ) from error
    with client:
        if not client.nthreads():
            log.warning("waiting for a worker to join %s.", dask)
        try:
            for future in as_completed(client.map(function, items, pure=False)):
                # A lost connection is an OSError too, but is raised by asking.
                if isinstance(failure := future.exception(), OSError):
                    raise InputError(f"a fold failed on the cluster: {failure}.") from failure
                yield future.result()
        except (CancelledError, OSError) as error:
            raise InputError(
                f"the Dask scheduler at {dask} was lost. Start it and run this command again."
            ) from error
        except (KilledWorker, ImportError) as error:
            raise InputError(
                f"a fold failed on the cluster: {error}. "
                "Workers need this version of bci-online, and memory for one person's trials."
            ) from error
