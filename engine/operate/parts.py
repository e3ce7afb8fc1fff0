"""Long work as named parts whose results are plain data, and how one process gets them done."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from engine.common.runner import run_each
from engine.jit.machine import core_count

Outcome = TypeVar("Outcome")
Results = Mapping[str, Any]
"""Of the parts that are done, by name. Each is JSON data other than null."""


class NamedParts(Protocol):
    """Any process may do any part that is pending."""

    def pending(self, done: Results) -> list[str]:
        """The parts that can be done now, the most wanted first. None once all are done."""

    def steps(self, done: Results) -> int:
        """How many parts there will be in all, as far as is known."""

    def run(self, name: str, done: Results) -> Any: ...


class Progress(NamedTuple, Generic[Outcome]):
    done: int
    steps: int
    outcome: Outcome | None = None
    """An early one as soon as there is one, and at last the whole."""


def run_parts(
    work: NamedParts,
    early: Callable[[Results], Outcome | None] | None,
    whole: Callable[[Results], Outcome],
    jobs: int | None,
    most_workers: int,
) -> Iterator[Progress[Outcome]]:
    """jobs: a number of processes. With None, it takes a thread for each core."""
    done, workers = dict[str, Any](), min(core_count() if jobs is None else jobs, most_workers)
    while pending := work.pending(done):
        run, at_once = partial(work.run, done=dict(done)), min(workers, len(pending))
        with run_each(run, pending, at_once, threads=jobs is None) as results:
            for name, result in zip(pending, results, strict=True):
                done[name] = result
                if outcome := early(done) if early else None:
                    early = None
                yield Progress(len(done), work.steps(done), outcome)
    yield Progress(len(done), len(done), whole(done))
