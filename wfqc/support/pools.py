"""Running jobs side by side. Each yields (key, its result or its exception) as it ends."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

from joblib.externals.loky import ProcessPoolExecutor, cpu_count

from wfqc.support.errors import InputError
from wfqc.support.extras import require_extra

Key = TypeVar("Key")
Result = TypeVar("Result")
_CONNECT_SECONDS = 10


def _end_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def completed_locally(
    jobs: Mapping[Key, Callable[[], Result]], workers: int | None
) -> Iterator[tuple[Key, Result | BaseException]]:
    """Each worker is a pool of its own, so one that the system kills fails only its own job."""

    def new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, initializer=_end_with_parent, initargs=(os.getpid(),))

    waiting = list(jobs)[::-1]
    idle = [new_pool() for _ in range(min(workers or cpu_count(), len(jobs)))]
    running: dict[Future[Result], tuple[Key, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                key, pool = waiting.pop(), idle.pop()
                running[pool.submit(jobs[key])] = (key, pool)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if (error := future.exception()) is not None and not isinstance(error, InputError):
                    pool.shutdown(kill_workers=True)
                    pool = new_pool()
                idle.append(pool)
                if isinstance(error, KeyboardInterrupt):
                    raise error
                yield key, error or future.result()
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(kill_workers=True)


def completed_on_cluster(
    jobs: Mapping[Key, Callable[[], Result]], scheduler: str
) -> Iterator[tuple[Key, Result | BaseException]]:
    distributed = require_extra("distributed", "cluster")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        keys = {client.submit(job, pure=False): key for key, job in jobs.items()}
        for future in distributed.as_completed(keys, loop=client.loop):
            if future.status not in ("finished", "error"):
                raise InputError(f"Lost the scheduler at {scheduler}. Run again to resume.")
            yield keys[future], future.exception() or future.result()
