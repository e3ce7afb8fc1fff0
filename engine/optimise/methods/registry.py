"""Every method, in the order in which they are shown. A new one needs a file and a line here."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from engine.common.errors import unknown_name
from engine.common.validation import ValidatedModel
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.baselines import full_cooperation, strongest_rrh
from engine.optimise.methods.es import exhaustive_search
from engine.optimise.methods.gsb import group_sparse_beamforming
from engine.optimise.methods.ilr import iterative_link_removal
from engine.optimise.methods.mm import majorisation_minimisation
from engine.optimise.methods.optimal.method import OptimalOptions, branch_and_bound
from engine.optimise.methods.reweighting import ReweightingOptions
from engine.optimise.methods.run import NoOptions, Run
from engine.optimise.methods.sca import successive_convex_approximation
from engine.optimise.methods.scfa import ScfaOptions, smooth_constraint_free_approximation
from engine.optimise.methods.search.method import SearchOptions, search
from engine.optimise.methods.shi import group_sparse_rrhs
from engine.optimise.problem import Problem


class Method(NamedTuple):
    label: str
    origin: Literal["cranplan", "published", "baseline"]
    function: Callable[[Problem, Run[Any]], Beamforming]
    options: type[ValidatedModel]
    help: str


METHODS: dict[str, Method] = {
    "optimal": Method(
        "Optimal", "cranplan", branch_and_bound, OptimalOptions,
        "Branch-and-bound: the least power with a proof, or the best plan found and its gap.",
    ),
    "search": Method(
        "Search", "cranplan", search, SearchOptions,
        "Local search and annealing: at or near the optimum, also on large networks.",
    ),
    "scfa": Method(
        "SCFA", "published", smooth_constraint_free_approximation, ScfaOptions,
        "Smooth constraint-free approximation: gradient descent on a smoothed total power.",
    ),
    "ilr": Method(
        "ILR", "published", iterative_link_removal, NoOptions,
        "Iterative link removal: drops the weakest beam until the targets fail.",
    ),
    "es": Method(
        "ES", "published", exhaustive_search, NoOptions,
        "Exhaustive search: tries every set of links, so only for a handful of users.",
    ),
    "mm": Method(
        "MM", "published", majorisation_minimisation, ReweightingOptions,
        "Majorisation-minimisation: reweights the links until the weak ones fade.",
    ),
    "gsb": Method(
        "GSB", "published", group_sparse_beamforming, NoOptions,
        "Group sparse beamforming: drops links in the order that a sparse solution suggests.",
    ),
    "sca": Method(
        "SCA", "published", successive_convex_approximation, ReweightingOptions,
        "Successive convex approximation: like MM, with a sharper link count.",
    ),
    "full": Method(
        "Full", "baseline", full_cooperation, NoOptions,
        "Full cooperation: every RRH serves every user.",
    ),
    "strongest": Method(
        "Strongest", "baseline", strongest_rrh, NoOptions,
        "No cooperation: each user is served by its strongest RRH alone.",
    ),
    "shi": Method(
        "Shi", "published", group_sparse_rrhs, NoOptions,
        "Shi's group sparse beamforming: puts whole RRHs to sleep; the rest serve every user.",
    ),
}  # fmt: skip

DEFAULT_METHOD = "optimal"


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]
