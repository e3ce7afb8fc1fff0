"""A study's trials as two files of a bundle: their metrics as an archive, their reasons as JSON."""

import json
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sql

from dashboard.store.studies import read_metrics
from dashboard.store.tables import trials
from engine.common.arrays import Floats, Integers
from engine.common.errors import InputError
from engine.io.archive import pack, unpack
from engine.studies.sweep.metrics import METRICS, STATUSES, column
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import Trial


@dataclass(frozen=True)
class _Trials:
    numbers: Integers
    seconds: Floats
    metrics: Floats


def packed_trials(connection: sql.Connection, study_id: str) -> tuple[bytes, bytes]:
    query = trials.select().where(trials.c.study_id == study_id).order_by(trials.c.trial)
    rows = connection.execute(query).all()
    arrays = _Trials(
        np.array([row.trial for row in rows], np.int64),
        np.array([row.seconds for row in rows], np.float64),
        read_metrics(connection, study_id, len(rows[0].reasons) if rows else 1),
    )
    return pack(arrays), json.dumps([row.reasons for row in rows]).encode()


def unpacked_trials(study: Study, archive: bytes, reasons: bytes) -> list[Trial]:
    try:
        arrays, texts = _Trials(**unpack(archive, _Trials)), json.loads(reasons)
        numbers = arrays.numbers.astype(np.int64, casting="safe")
        shape = len(numbers), len(study.values), len(study.methods)
        metrics = arrays.metrics.astype(np.float64).reshape(*shape, len(METRICS))
        unpacked = [
            Trial(*each)
            for each in zip(numbers.tolist(), metrics, texts, arrays.seconds.tolist(), strict=True)
        ]
        sound = (
            (np.diff(numbers, prepend=-1, append=study.most_draws) > 0).all()
            and np.isin(column(metrics, "status"), range(len(STATUSES))).all()
            and np.isfinite(arrays.seconds).all()
            and all(
                len(each) == study.rows_per_trial and all(isinstance(t, str) for t in each)
                for each in texts
            )
        )
    except (AttributeError, RecursionError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError("Its trials do not fit it.")
    return unpacked
