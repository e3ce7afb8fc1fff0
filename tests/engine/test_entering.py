"""A value that a person enters takes effect, is theirs, or is told what overrides it."""

import pytest

import engine
from engine import Scenario
from engine.io.scenario_file import scenario_to_toml
from engine.scenario.changing import editing, entering
from engine.scenario.starting.typical import origins_of

SHEET = "asleep=50,idle=150,full=600,cap=80"
SITES = "name,x,y,tx power (W),azimuth,tilt\nMill,0,0,40,90,3\nQuay,400,0,20,270,\n"


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    return engine.load_scenario(sites=tmp_path / "sites.csv", typical=True)


@pytest.mark.parametrize("antennas", [1, 2, 3, 64])
def test_a_data_sheet_is_for_the_whole_radio(antennas, tmp_path):
    entered = engine.load_scenario(radio=SHEET, antennas_per_rrh=4)
    (file := tmp_path / "scenario.toml").write_text(scenario_to_toml(entered))
    for scenario in (
        entering.with_entered(entered, "antennas_per_rrh", str(antennas)),
        engine.load_scenario(file, antennas_per_rrh=antennas),
    ):
        problem = scenario.problem()
        assert (problem.antennas_per_rrh, problem.max_power_w[0]) == (antennas, 80)
        assert problem.sleep_power_w[0] == pytest.approx(150)
        assert problem.active_power_w[0] + 80 * problem.amplifier_factor == pytest.approx(600)


def test_a_figure_that_is_entered_for_each_antenna_ends_the_data_sheet():
    scenario = Scenario().with_radio(SHEET).replace(sleep_w_per_antenna=10)
    assert scenario.replace(antennas_per_rrh=4).sleep_w_per_antenna == 10


@pytest.mark.parametrize("name", ["link_efficiency", "noise_figure_db"])
def test_entering_a_guess_confirms_it(listed, name):
    assert origins_of(listed, listed.layout())[name] == "guess"
    entered = entering.with_entered(listed, name, getattr(listed, name))
    assert origins_of(entered, entered.layout())[name] == "user"


@pytest.mark.parametrize(
    ("name", "value", "own"), [("max_power_w", 80, [40, 20]), ("downtilt_deg", 9, [3])]
)
def test_what_overrides_a_value_is_told_and_can_be_dropped(listed, name, value, own):
    entered = entering.with_entered(listed, name, value)
    override = entering.overrides(entered, entered.layout())[name]
    assert (sorted(override.values), override.total) == (sorted(own), 2)
    layout = entering.with_common_for_all(entered, name).layout()
    assert [rrh.attributes[name] for rrh in layout.rrhs] == [value, value]


def test_a_refused_edit_names_the_rrh_and_not_its_place_among_the_edits():
    scenario = editing.change(Scenario(), "rrhs", 3, max_power_w=2)
    with pytest.raises(engine.InputError, match="Cap of RRH 1 is -2; allowed"):
        editing.change(scenario, "rrhs", 1, max_power_w=-2)
