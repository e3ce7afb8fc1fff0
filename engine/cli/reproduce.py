"""`cranplan reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import say
from engine.cli.study import PerPoint, print_means, run_study
from engine.reports.exports import to_csv
from engine.studies.sweep import experiments
from engine.studies.sweep.charts import charts
from engine.studies.sweep.statistics import Statistics


def reproduce_command(
    out: Annotated[
        Path,
        typer.Option(metavar="FOLDER", help="Where to write each figure's rows, means and chart."),
    ] = Path("figures"),
    full: Annotated[
        bool,
        typer.Option("--full", help="Use 1,000 feasible draws for each figure, in place of 40."),
    ] = False,
    sdp: Annotated[
        bool, typer.Option("--sdp", help="Also time the methods on the SDP, which is slow.")
    ] = False,
    per_point: PerPoint = False,
    figures: Annotated[
        str | None, typer.Option(metavar="2,7b", help="Run only these figures.")
    ] = None,
    jobs: shared.Jobs = None,
    image_type: shared.ImageType = shared.Image.PNG,
) -> None:
    """Run the experiments of Kadan and Yılmaz (2021), Figures 2 to 12."""
    from engine.reports.images import image

    keys = list(experiments.EXPERIMENTS) if sdp else experiments.WITHOUT_SDP
    keys = [key.strip().lower() for key in figures.split(",")] if figures else keys
    chosen = {key: experiments.experiment_named(key) for key in keys}
    shared.make_folder(out)
    for key, experiment in chosen.items():
        say(title := experiments.experiment_title(key))
        study = experiment.study(full=full)
        trials = run_study(study, out / f"figure-{key}.csv", jobs)
        statistics = Statistics(study, trials, "per_point" if per_point else "common")
        print_means(statistics)
        chart = charts(statistics)[experiment.chart]._replace(title=title)
        shared.write_file(out / f"figure-{key}-means.csv", to_csv(statistics.rows()))
        shared.write_file(
            out / f"figure-{key}.{image_type}", image(chart, image_type, statistics.caption())
        )
