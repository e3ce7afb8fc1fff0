"""Spread one piece of work over many draws, designs or hours, and give the results in order.

No result may depend on which worker made it, or on how many workers there are.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice, takewhile
from multiprocessing.connection import wait
from operator import length_hint
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from engine.common.validation import ValidatedModel, parameter

Item = TypeVar("Item")
Result = TypeVar("Result")

_BATCH_S, _MOST_IN_BATCH = 0.2, 500
# A deep queue keeps every core busy behind one slow item.
_QUEUED_BATCHES_PER_JOB = 32

_may_start_processes = True
_work_of_this_worker: Callable[[Any], Any]


class _Request(ValidatedModel):
    jobs: int = parameter(..., "Jobs", "Processes.", (1, 256))


def keep_to_one_process() -> None:
    """From now on, this process does in turn whatever it would have given to other processes."""
    global _may_start_processes
    _may_start_processes = False


def batch_size(seconds_per_item: float, batch_s: float) -> int:
    """How many items take about `batch_s`. Sending each to a worker alone would cost too much."""
    return max(1, min(int(batch_s / max(seconds_per_item, 1e-6)), _MOST_IN_BATCH))


@contextmanager
def run_each(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int = 1,
    *,
    threads: bool = False,
    still_wanted: Callable[[], int] = lambda: sys.maxsize,
) -> Iterator[Iterator[Result]]:
    """`work(item)` for each item, in order, by `jobs` workers that start and end with the block.

    With one job, each result is computed here when it is asked for. Otherwise the workers are
    processes, for which the work, the items and the results must pickle; load the kernels first,
    with `warmup.prepare`, and they are inherited. `threads` cost nothing to start and share memory,
    but overlap only inside kernels. The items are always read in the caller's thread.

    `still_wanted` says how many more results are surely needed. No more than that are in hand.

    >>> with run_each(abs, [-1, 2, -3], jobs=2, threads=True) as results:
    ...     list(results)
    [1, 2, 3]
    """
    jobs = _Request(jobs=jobs).jobs
    if jobs == 1 or not (threads or _may_start_processes):
        yield map(work, takewhile(lambda _: still_wanted() > 0, items))
        return
    waiting = iter(items)
    batches: deque[tuple[int, Future[tuple[list[Result], float]]]] = deque()

    def submit_batches(size: int) -> None:
        while len(batches) < _QUEUED_BATCHES_PER_JOB * jobs:
            room = still_wanted() - sum(count for count, _ in batches)
            # Batches shrink towards the end, so that the workers finish together.
            fair_share = max(min(length_hint(waiting), room) // (4 * jobs), 1)
            if room <= 0 or not (batch := list(islice(waiting, min(size, fair_share)))):
                return
            batches.append((len(batch), pool.submit(run_batch, batch)))

    def results() -> Iterator[Result]:
        while batches:
            finished, seconds = batches[0][1].result()
            batches.popleft()
            yield from finished
            submit_batches(batch_size(seconds / len(finished), _BATCH_S))

    pool: Executor
    if threads:
        pool, run_batch = ThreadPoolExecutor(jobs), partial(_timed, work)
    else:
        # A fork starts with the kernels loaded, but is safe only from a process with one thread.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if can_fork else "spawn")
        stop_signal, stop_sender = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(jobs, context, _start_worker, (work, stop_signal))
        run_batch = partial(_timed, _work_in_worker)
    try:
        submit_batches(1)
        yield results()
    finally:
        if batches and not threads:
            # Shutting down alone would wait for the items that are running.
            stop_sender.send(None)
        pool.shutdown(cancel_futures=True)


def _timed(work: Callable[[Item], Result], batch: list[Item]) -> tuple[list[Result], float]:
    started = time.perf_counter()
    return [work(item) for item in batch], time.perf_counter() - started


def _start_worker(work: Callable[[Any], Any], stop_signal: Any) -> None:
    """The work may hold a large scenario, so it reaches each process once."""
    global _work_of_this_worker
    _work_of_this_worker = work
    keep_to_one_process()
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_unwanted, args=(stop_signal,), daemon=True).start()


def _work_in_worker(item: Any) -> Any:
    return _work_of_this_worker(item)


def _exit_when_unwanted(stop_signal: Any) -> None:
    """End this worker once its parent sends the signal, or dies."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel, stop_signal])
        os._exit(1)
