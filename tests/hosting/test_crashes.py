"""The whole server is killed while people save."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import requests

from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store import saved_work, tables
from engine import Scenario
from tests.support.client import Client
from tests.support.servers import wait_until
from tests.support.team import PASSWORD, web

PEOPLE = 4


def save_until_cut_off(client, seeds, confirmed):
    with suppress(requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
        for seed in seeds:
            confirmed.append(client.save(str(seed), f"seed={seed}"))


def test_no_confirmed_save_is_lost_and_none_is_partial(tmp_path):
    seeds, confirmed = count(), []
    with web(tmp_path, WEB_CONCURRENCY=1) as service, ThreadPoolExecutor(PEOPLE) as pool:
        for enough in (10, 30):
            clients = [Client(service.url, PASSWORD) for _ in range(PEOPLE)]
            people = [pool.submit(save_until_cut_off, each, seeds, confirmed) for each in clients]
            try:
                wait_until(lambda enough=enough: len(confirmed) >= enough)
            finally:
                service.kill()
            for person in people:
                person.result()
            service.start()

    services = Services(Settings(service.data_dir))
    stored = [row.id for row in saved_work.listed(services.database, tables.scenarios)]
    assert set(confirmed) <= set(stored)
    for saved in map(services.scenarios.load, stored):
        assert saved.problem.fingerprint == Scenario(seed=int(saved.name)).problem().fingerprint
        assert saved.plans
