"""A file of finished trials beside a study's output, from which the same command resumes."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from engine.jit.cache import engine_digest
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import Trial


class Journal:
    """One line of JSON a trial, after a line that identifies the study and the engine."""

    def __init__(self, study: Study, path: Path) -> None:
        self.path = path
        identity = hashlib.sha256((engine_digest() + study.model_dump_json()).encode())
        header = f"{identity.hexdigest()}\n".encode()
        with path.open("a+b") as file:
            file.seek(0)
            if file.readline() != header:
                file.truncate(0)
                file.write(header)
            else:
                # A crash may have cut the last line short.
                whole = sum(len(line) for line in file if line.endswith(b"\n"))
                file.truncate(len(header) + whole)

    def add(self, trial: Trial) -> None:
        with self.path.open("a") as file:
            file.write(json.dumps(trial._replace(metrics=trial.metrics.tolist())) + "\n")

    def __iter__(self) -> Iterator[Trial]:
        with self.path.open() as file:
            next(file)
            for number, metrics, reasons, seconds in map(json.loads, file):
                yield Trial(number, np.array(metrics), reasons, seconds)
