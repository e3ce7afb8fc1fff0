"""`cranplan study`."""

import gc
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from threadpoolctl import threadpool_limits

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_scenario
from engine.common.errors import InputError
from engine.jit.machine import core_count
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S
from engine.reports.wording import duration, watts
from engine.scenario.scenario import Scenario
from engine.studies.sweep.charts import charts
from engine.studies.sweep.conclusion import conclusion
from engine.studies.sweep.cost import checked_cost
from engine.studies.sweep.journal import Journal
from engine.studies.sweep.metrics import METRICS
from engine.studies.sweep.statistics import Statistics
from engine.studies.sweep.study import DEFAULT_METHODS, Study, parse_values
from engine.studies.sweep.trials import csv_chunks, run_trials

PerPoint = Annotated[
    bool,
    typer.Option(
        "--per-point",
        help="Average each value's own feasible draws, not the same draws at every value.",
    ),
]


@takes_scenario
def study_command(
    scenario: Scenario,
    vary: Annotated[
        str,
        typer.Option(
            metavar="NAME=V1,V2",
            help=(
                "The parameter and its values. NAME=0..10:2.5 means from 0 to 10 in steps of 2.5."
            ),
        ),
    ],
    trials: Annotated[int, typer.Option(help="How many random draws.")],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE.csv", help="Where to write a row for each value, trial and method."
        ),
    ],
    methods: shared.MethodNames = None,
    jobs: shared.Jobs = None,
    backend: shared.BackendName = "dual",
    time_limit_s: shared.TimeLimit = DEFAULT_TIME_LIMIT_S,
    keep_sites: Annotated[
        bool,
        typer.Option(
            "--keep-sites", help="Keep the sites, and redraw only the users and the fading."
        ),
    ] = False,
    feasible: Annotated[
        bool,
        typer.Option(
            "--feasible", help="Keep drawing until --trials draws are feasible at every value."
        ),
    ] = False,
    per_point: PerPoint = False,
    images: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write the charts to this folder.")
    ] = None,
    image_type: shared.ImageType = shared.Image.PNG,
) -> None:
    """Sweep a parameter over many draws. After a crash, the same command resumes."""
    varied, values = shared.assignment("--vary", vary)
    study = Study(
        scenario=scenario,
        varied=varied,
        values=parse_values(varied, values),
        methods=shared.method_names(methods, DEFAULT_METHODS),
        trials=trials,
        count="feasible" if feasible else "draws",
        redraw="users" if keep_sites else "all",
        backend=backend,
        time_limit_s=time_limit_s,
    )
    if images:
        shared.make_folder(images)
    metrics = run_study(study, out, jobs)
    statistics = Statistics(study, metrics, "per_point" if per_point else "common")
    print_means(statistics)
    if images:
        from engine.reports.images import image  # Matplotlib is slow to import.

        for key, chart in charts(statistics).items():
            shared.write_file(
                images / f"{key}.{image_type}", image(chart, image_type, statistics.caption())
            )


def run_study(study: Study, out: Path, jobs: int | None) -> np.ndarray:
    """Write the study's rows to `out`, and return its trials' metrics."""
    jobs = jobs or core_count()
    if out.is_dir():
        raise InputError(f"Cannot write {out}: it is a folder.", "out")
    shared.note(checked_cost(study).in_words(jobs))
    # The loaded solver lives to the end. Collecting it would only slow the workers and the exit.
    gc.freeze()
    try:
        journal = Journal(study, out.with_name(out.name + ".unfinished"))
        with shared.exit_if_a_worker_dies("The same command resumes the study."):
            drawn = _fill(study, journal, jobs)
        with out.open("w", encoding="utf-8", newline="") as file:
            file.writelines(csv_chunks(study, journal))
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}.", "out") from None
    shape = np.dtype((np.float64, (len(study.values), len(study.methods), len(METRICS))))
    metrics = np.fromiter((trial.metrics for trial in journal), shape, drawn)
    journal.path.unlink()
    shared.note(f"Wrote {out}.")
    return metrics


def _fill(study: Study, journal: Journal, jobs: int) -> int:
    """Run the trials that the journal lacks, under a progress bar. Returns how many it then has."""
    done = [trial.counts(study) for trial in journal]
    drawn, counted, shown_at = len(done), sum(done), 0.0
    if drawn:
        shared.note(f"Resuming after {drawn:,} finished trials.")
    columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    # Refreshing by hand leaves this process with one thread, and so safe to fork.
    console = shared.console(stderr=True)
    progress = Progress(
        *columns, console=console, auto_refresh=False, disable=not console.is_terminal
    )
    with progress, threadpool_limits(1), closing(run_trials(study, jobs, drawn, counted)) as trials:
        task = progress.add_task("", total=study.trials, completed=counted)
        for trial in trials:
            journal.add(trial)
            drawn, counted = drawn + 1, counted + trial.counts(study)
            progress.update(task, completed=counted)
            if time.monotonic() > shown_at + 0.2:
                progress.refresh()
                shown_at = time.monotonic()
    if counted < study.trials:
        shared.note(f"Gave up after {drawn:,} draws, of which {counted:,} are feasible throughout.")
    return drawn


def print_means(statistics: Statistics) -> None:
    varied = statistics.study.varied
    rows = [
        [
            f"{row[varied]:g}",
            row["method"],
            *(watts(row[name]) for name in ("total_power_w", "margin_95_w", "theorem_3_w")),
            "–" if row["solve_time_s"] is None else duration(row["solve_time_s"]),
            *(f"{row[name]:,}" for name in ("draws_averaged", "failed", "timed_out")),
        ]
        for row in statistics.rows()
    ]
    print_table(
        [varied, "Method", "Mean", "± 95 %", "Bound", "Time", "Draws", "Failed", "Timed out"],
        rows,
        2,
    )
    say(statistics.caption(), *conclusion(statistics))
