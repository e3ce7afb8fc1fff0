"""A scenario's draws, by number."""

from engine.scenario.parameters import MAX_SEED, unused_parameters
from engine.scenario.scenario import Scenario

# Whatever is chosen on some draws looks better on them than it is. So choices use draws from this
# number on, and results are reported on those from 0.
FIRST_CHOOSING_DRAW = 1_000_000


def draw_of(scenario: Scenario, number: int, *, keep_sites: bool = True) -> Scenario:
    """The scenario with `number` added to its seed."""
    site_seed = scenario.seed if scenario.site_seed is None else scenario.site_seed
    seeds = {"seed": scenario.seed + number, "site_seed": site_seed + (0 if keep_sites else number)}
    return scenario.model_copy(update={name: seed % (MAX_SEED + 1) for name, seed in seeds.items()})


def is_single_draw(scenario: Scenario) -> bool:
    return "seed" in unused_parameters(scenario)


def has_like_users(scenario: Scenario) -> bool:
    """Whether all are scattered alike, so that any few of them are a draw of their own."""
    return not (scenario.users or scenario.user_list or scenario.level_table)


def added_user_count(scenario: Scenario) -> int:
    return sum(edit.added and not edit.removed for edit in scenario.users)


def is_redrawn(baseline: Scenario, other: Scenario) -> bool:
    unused = unused_parameters(baseline) | unused_parameters(other)
    site_seeds = {s.seed if s.site_seed is None else s.site_seed for s in (baseline, other)}
    return ("seed" not in unused and baseline.seed != other.seed) or (
        "site_seed" not in unused and len(site_seeds) > 1
    )
