"""Monte Carlo studies, on this machine's threads or on a Dask cluster."""

import os
from itertools import islice
from typing import Any

from ._native import Sweep, run_part

# Parts for each of the cluster's threads: in one cell of the grid, and waiting at one time.
_SPLIT, _QUEUE = 4, 8


def _distribute(study: Sweep, client: Any) -> None:
    from distributed import as_completed

    threads = max(sum(client.nthreads().values()), 1)

    def split(draws: list[int]) -> list[list[int]]:
        size = min(-(-len(draws) // (_SPLIT * threads)), 1000)
        return [draws[at : at + size] for at in range(0, len(draws), size)]

    parts = ((point, job, some) for point, job, draws in study.pending() for some in split(draws))
    futures = (client.submit(run_part, study.text(), part, pure=False) for part in parts)
    running = as_completed(list(islice(futures, max(_QUEUE * threads, 1000))), loop=client.loop)
    try:
        for future in running:
            study.record(future.result())
            running.update(islice(futures, 1))
    finally:
        client.cancel(list(running.futures))


def sweep(
    study: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    client: Any = None,
    threads: int | None = None,
) -> str:
    """Runs a study file into a folder, as `conecast sweep` does, and returns the means as a table.

    It uses `threads` of this machine, by default all, or a `dask.distributed` client. The figures
    are the same either way, and the same call resumes after an interrupt.
    """
    opened = Sweep(study, folder)
    if client is None:
        opened.run((os.cpu_count() or 1) if threads is None else threads)
    else:
        _distribute(opened, client)
    return opened.finish()
