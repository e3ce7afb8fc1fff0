"""A slip gets an error that says what was meant."""

import re
from typing import Literal, get_origin

import pytest

import engine
from dashboard.resources import EXAMPLES
from engine import InputError, Scenario
from engine.scenario.wording.assumptions import assumptions
from tests.support.commands import cranplan


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"radio": "micro"}, "engine.load_scenario or of the command (radio='micro')"),
        ({"typical": True}, "(typical=True)"),
        ({"method": "scfa"}, "an option of engine.solve"),
        ({"users": 6}, "Did you mean user_count=6?"),
        ({"rrhs": 3}, "Did you mean rrh_count=3?"),
        ({"sites": "cells.csv"}, "Import it with engine.load_scenario"),
        ({"terrain": EXAMPLES / "terrain.asc"}, "Import it with engine.load_scenario"),
        ({"sinr": 5}, "Did you mean 'sinr_target_db'?"),
        ({"frequency": 2}, "Did you mean 'carrier_ghz'?"),
        ({"cap": 2}, "Did you mean 'max_power_w'?"),
        ({"bandwith_mhz": 20}, "Did you mean 'bandwidth_mhz'?"),
        ({"propagation_model": "Urban macro"}, "Did you mean 'uma'?"),
    ],
)
def test_a_scenario_says_what_was_meant(given, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        Scenario(**given)


@pytest.mark.parametrize("name", ["colour", "speed_kmh", "ratio"])
def test_a_name_that_only_shares_letters_is_not_suggested(name):
    with pytest.raises(InputError, match=r"'\. Allowed: format, "):
        Scenario(**{name: 1})


def test_a_sweep_suggests_the_parameter_with_that_word():
    with pytest.raises(InputError, match=r"Did you mean 'sinr_target_db'\?$"):
        engine.sweep(Scenario(), vary="sinr", values=[0, 5])


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["sites.csv"], "(--sites sites.csv)"),
        (["levels.csv"], "(--gains levels.csv)"),
        (["channels.npy"], "(--channels channels.npy)"),
        (["pattern.msi"], "(--pattern pattern.msi)"),
        (["--sites", "scenario.toml"], "is a scenario file"),
        (["--users", "6"], "Did you mean user_count=6?"),
        (["--set", "users=6"], "Did you mean user_count=6?"),
        (["--set", "radio=micro"], "(--radio micro)"),
        (["--set", "sites=sites.csv"], "(--sites sites.csv)"),
        (["user_count=6"], "Did you mean --set user_count=6?"),
    ],
)
def test_a_command_says_what_was_meant(capsys, monkeypatch, arguments, advice):
    monkeypatch.chdir(EXAMPLES)
    outcome = cranplan(capsys, "solve", *arguments)
    assert outcome.code == 2
    assert advice in outcome.err


def test_a_broken_scenario_file_of_any_name_keeps_its_own_error(tmp_path):
    (tmp_path / "city.txt").write_text("seed = 1\nuser_count = \n")
    with pytest.raises(InputError, match="not valid TOML"):
        engine.load_scenario(tmp_path / "city.txt")


def test_every_choice_has_a_name_for_people():
    for name, parameter in Scenario.parameters().items():
        if get_origin(Scenario.model_fields[name].annotation) is Literal:
            assert not set(parameter.choice_names.values()) & set(parameter.choices)
    assert assumptions(Scenario(propagation_model="uma"))["Model"] == "Urban macro"


def test_help_lists_the_common_options_first(capsys):
    text = cranplan(capsys, "solve", "--help").out
    places = [text.index(flag) for flag in ("--method", "--set", "--sites", "--backend", "--crs")]
    assert places == sorted(places)
