"""Load or compile every kernel of the engine, for a server or a build."""

from contextlib import suppress

from engine.jit.refusal import NotCompiled, cached_kernels_only
from engine.operate.air_search import prepare_air_search
from engine.optimise import warmup
from engine.optimise.methods.registry import METHODS
from engine.propagation.diffraction import prepare_diffraction
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.live import live_network


def prepare_all() -> None:
    for method in METHODS:
        warmup.prepare(method)
    prepare_models()


def prepare_models() -> None:
    """The kernels that are no solver's. A page with traffic cannot be drawn without the first."""
    state = live_network(Scenario(busy_load=0.1, rrh_count=2)).peak
    state.heirs(state.awake), state.load_price_w(), state.served_share
    prepare_diffraction()
    prepare_air_search()


def load_if_compiled() -> bool:
    with suppress(NotCompiled), cached_kernels_only():
        prepare_all()
        return True
    return False


def compile_apart(megabytes: int) -> None:
    warmup.compile_apart(megabytes, f"from {__name__} import prepare_models; prepare_models()")
