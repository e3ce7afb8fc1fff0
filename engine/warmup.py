"""Load or compile every kernel of the engine, for a server or a build."""

from contextlib import suppress

from engine.jit.refusal import NotCompiled, cached_kernels_only
from engine.optimise import warmup
from engine.optimise.methods.registry import METHODS
from engine.propagation.diffraction import prepare_diffraction


def prepare_all() -> None:
    for method in METHODS:
        warmup.prepare(method)
    prepare_models()


def prepare_models() -> None:
    """The kernels that are no solver's."""
    prepare_diffraction()


def load_if_compiled() -> bool:
    with suppress(NotCompiled), cached_kernels_only():
        prepare_all()
        return True
    return False


def compile_apart(megabytes: int) -> None:
    warmup.compile_apart(megabytes, f"from {__name__} import prepare_models; prepare_models()")
