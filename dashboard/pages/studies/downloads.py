"""A study's rows, means, charts and bundle."""

from typing import Any

import dash
import flask

from dashboard.components.files import bundle_download, download
from dashboard.jobs.services import Services
from engine.common.errors import unknown_name
from engine.reports.exports import to_csv
from engine.studies.sweep.charts import charts
from engine.studies.sweep.statistics import Statistics
from engine.studies.sweep.trials import csv_chunks

_AVERAGINGS = ("common", "per_point")
_LABELS = {
    "rows.csv": "Rows (CSV)",
    "means.csv": "Means (CSV)",
    "charts.zip": "Charts (PNG)",
    "charts-svg.zip": "Charts (SVG)",
    "charts-pdf.zip": "Charts (PDF)",
    "bundle.zip": "Bundle, for another installation",
}


def export_paths(study_id: str, averaging: str, point: int) -> dict[str, str]:
    return {
        label: f"/downloads/studies/{study_id}/{part}?averaging={averaging}&point={point}"
        for part, label in _LABELS.items()
    }


def register(app: dash.Dash, services: Services) -> None:
    @app.server.get("/downloads/studies/<study_id>/<part>")
    def download_study(study_id: str, part: str) -> flask.Response:
        if part not in _LABELS:
            raise unknown_name("file", part, _LABELS)
        saved, asked = services.studies.load(study_id), flask.request.args
        name = f"{saved.name[:60]} {part}"
        if part == "rows.csv":
            return download(name, csv_chunks(saved.study, services.studies.trials(saved)))
        if part == "bundle.zip":
            return bundle_download(name, services.database, [saved.id])
        averaging: Any = asked.get("averaging", "common")
        if averaging not in _AVERAGINGS:
            raise unknown_name("averaging", averaging, _AVERAGINGS)
        metrics = services.studies.metrics(saved)
        statistics = Statistics(saved.study, metrics, averaging)
        if part == "means.csv":
            return download(name, to_csv(statistics.rows()))
        from engine.reports.images import zipped_images  # Matplotlib is slow to import.

        point = asked.get("point", 0, type=int) % len(saved.study.values)
        kind = part.removesuffix(".zip").partition("-")[2] or "png"
        return download(name, zipped_images(charts(statistics, point), kind, statistics.caption()))
