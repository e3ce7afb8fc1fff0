"""Run a study's trials in several processes, and yield them in the order of their numbers."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing.connection import wait
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from engine.study.study import Study
from engine.warmup import prepare

_BATCH_S = 0.2
_worker_study: list[Study] = []


class _Timed(Protocol):
    @property
    def seconds(self) -> float: ...

    def counts(self, study: Study) -> bool: ...


Result = TypeVar("Result", bound=_Timed)


def batch_size(seconds_per_trial: float, batch_s: float) -> int:
    """How many trials take about `batch_s`. Sending each to a worker alone would cost too much."""
    return max(1, min(int(batch_s / max(seconds_per_trial, 1e-6)), 500))


def run_trials(
    run: Callable[[Study, int], Result],
    study: Study,
    jobs: int = 1,
    drawn: int = 0,
    counted: int = 0,
) -> Generator[Result]:
    """Yield `run(study, number)` for the study's remaining trials, computed by `jobs` processes.

    To resume a study, pass how many trials it has finished as `drawn`, and how many of those count
    towards `study.trials` as `counted`. Closing the generator ends the processes at once.
    """
    for method in study.methods:
        prepare(method, study.backend)
    # A fork starts with the kernels loaded, but is safe only from a process with one thread.
    quiet = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if quiet else "spawn")
    stop_signal, stop_sender = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (study, stop_signal))
    batches: deque[Future[list[Result]]] = deque()
    running, size = 0, 1
    try:
        while True:
            # A deep queue keeps every core busy behind one slow trial.
            while len(batches) < 16 * jobs and (room := study.room(drawn, counted, running)):
                numbers = range(drawn, drawn + min(size, max(room // (4 * jobs), 1)))
                batches.append(pool.submit(_run_batch, run, numbers))
                drawn, running = numbers.stop, running + len(numbers)
            if not batches:
                return
            trials = batches.popleft().result()
            size = batch_size(sum(trial.seconds for trial in trials) / len(trials), _BATCH_S)
            running -= len(trials)
            counted += sum(trial.counts(study) for trial in trials)
            yield from trials
    finally:
        if batches:
            # Shutting down alone would wait for the trials that are running.
            stop_sender.send(None)
        pool.shutdown(cancel_futures=True)


def _start_worker(study: Study, stop_signal: Any) -> None:
    _worker_study.append(study)
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_unwanted, args=(stop_signal,), daemon=True).start()


def _exit_when_unwanted(stop_signal: Any) -> None:
    """End this worker once its parent sends the signal, or dies."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel, stop_signal])
        os._exit(1)


def _run_batch(run: Callable[[Study, int], Result], numbers: range) -> list[Result]:
    return [run(_worker_study[0], number) for number in numbers]
