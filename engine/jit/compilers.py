"""LLVM settings that suit these kernels better than numba's own.

They change speed, never results. They lean on two private attributes of numba's code library, and
step aside if a release of numba lacks them.
"""

import logging
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    """Vectorises without interleaving or unrolling.

    Most loops run over about a dozen users. Interleaved, their vector body needs sixteen, and
    they would spend all their time in the scalar remainder.
    """

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _SubroutineLibrary(JITCodeLibrary):
    """Hands a subroutine to its callers as it is.

    numba would optimise it, and generate machine code for it, again at each level of the call tree.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.name.startswith("_Z"):
                    function.linkage = linkage


@cache
def _announce() -> None:
    logging.getLogger("cranplan").warning(
        "Compiling the solver kernels. This happens once, and takes up to a minute."
    )


class KernelCompiler(Compiler):
    library_class: type[JITCodeLibrary] = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        _announce()
        codegen = self.state.targetctx.codegen()
        library = self.library_class(codegen, "cranplan")
        if hasattr(library, "_shared_module") and hasattr(codegen, "_tm"):
            library.enable_object_caching()
            self.state.library = library


class SubroutineCompiler(KernelCompiler):
    library_class = _SubroutineLibrary
