"""Runs cells on a Dask distributed cluster."""

import contextlib
import itertools
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from apla_marl._version import __version__
from apla_marl.experiments._cell import Cell, Outcome
from apla_marl.experiments._running.playing import Finished
from apla_marl.experiments._running.worker import pack, received, work
from apla_marl.experiments._sources import users_modules

_CONNECT_SECONDS = 5
_AHEAD = 64  # Cells sent beyond what the workers can run at once.
_POLL_SECONDS = 0.05


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    if not (isinstance(address, str) and address.strip()):  # Dask would start a cluster of its own.
        raise ValueError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'a scheduler needs Dask, which comes with the cluster extra: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"cannot reach a Dask scheduler at {address!r} ({error}); check the address, and that "
            "the scheduler is running"
        ) from None
    with client:
        yield client


def run_on_cluster(cells: Sequence[Cell], client: Any) -> Finished:
    """Each cell with its outcome or its failure. Dask runs a lost worker's cells again."""
    waiting, left = iter(cells), len(cells)
    running: dict[Any, Cell] = {}
    has_said_so, modules = False, users_modules()
    while left:
        with _naming_a_lost_scheduler(client):
            threads = sum(client.nthreads().values())
            for cell in itertools.islice(waiting, max(2 * threads + _AHEAD - len(running), 0)):
                try:
                    packed = pack(cell, modules)
                except Exception as error:
                    left -= 1
                    yield cell, error
                else:
                    running[client.submit(work, packed, __version__, pure=False)] = cell
        if not threads and not has_said_so:
            has_said_so = True
            print("apla-marl: the scheduler has no workers yet; waiting", file=sys.stderr)
        finished = [future for future in running if future.done()]
        for future in finished:
            left -= 1
            with _naming_a_lost_scheduler(client):
                outcome = _collect(running[future], future)
            yield running.pop(future), outcome
        if not finished:
            time.sleep(_POLL_SECONDS)


@contextlib.contextmanager
def _naming_a_lost_scheduler(client: Any) -> Iterator[None]:
    try:
        if client.status != "running":
            raise OSError(f"the connection is {client.status}")
        yield
    except Exception as error:
        advice = "finished cells are kept if there is a store, so run it again"
        raise OSError(f"lost the Dask scheduler ({error}); {advice}") from error


def _collect(cell: Cell, future: Any) -> Outcome | Exception:
    if future.status == "error":  # The worker could not even load the cell, or died of it often.
        failure: Exception = future.exception()
        return failure
    return received(cell, [future.result()])
