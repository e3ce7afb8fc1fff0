"""The job that calibrates a scenario on its drive test, and where its result is found."""

from collections.abc import Iterator

from dashboard.jobs.services import Services
from dashboard.store.job_records import Job, Progress
from dashboard.store.result_kinds import json_kind
from engine.propagation.calibration.result import Calibration
from engine.scenario.calibrating.calibrate import as_measured, calibration_steps
from engine.scenario.scenario import Scenario

# It is in the cache only until a page has put it in its scenario.
_CALIBRATION = json_kind("calibration", Calibration)


def measured_query(services: Services, scenario: Scenario) -> str:
    """The same for all scenarios that would get the same calibration."""
    return services.query(as_measured(scenario))


def known_calibration(services: Services, query: str) -> Calibration | None:
    """query: from `measured_query`."""
    return services.results.known(_CALIBRATION, services.digest(query))


def with_known_calibration(services: Services, scenario: Scenario) -> Scenario:
    """Unchanged if the scenario needs none, or has changed since its job began."""
    if scenario.calibration or not scenario.drive_test:
        return scenario
    found = known_calibration(services, measured_query(services, scenario))
    return scenario.replace(calibration=found)


def run_calibration_job(services: Services, job: Job) -> Iterator[Progress]:
    query = job.request["query"]
    for done, total, calibration in calibration_steps(services.scenario(query)):
        if calibration:
            services.results.put(_CALIBRATION, services.digest(query), calibration)
        yield Progress(done, total)
