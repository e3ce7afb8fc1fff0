"""LLVM settings that suit these kernels better than numba's own.

They change speed, never results. They lean on private parts of numba's code library, and
step aside if a release of numba lacks them.
"""

import logging
from functools import cache
from graphlib import TopologicalSorter
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    _linking_libraries: list[Any]

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """Only tidy up. The kernel that the code ends up in is optimised as a whole."""
        module.data_layout = self._codegen._data_layout
        builder = llvm.create_pass_builder(self._codegen._tm, llvm.create_pipeline_tuning_options())
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.run(module, builder)


class _KernelLibrary(_Library):
    """Vectorises without interleaving or unrolling.

    Most loops run over about a dozen users. Interleaved, their vector body needs sixteen, and
    they would spend all their time in the scalar remainder.
    """

    def finalize(self) -> None:
        # A function is linked only if something refers to it by then, so callers come first.
        callees: dict[Any, list[Any]] = {}
        waiting = list(self._linking_libraries)
        while waiting:
            if (library := waiting.pop()) not in callees:
                callees[library] = getattr(library, "callees", [])
                waiting += callees[library]
        self._linking_libraries = [*TopologicalSorter(callees).static_order()][::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _SubroutineLibrary(_Library):
    """Hands a subroutine to the kernels as it is, with a list of what it calls.

    numba would link it, optimise it and generate its machine code at each level of the call tree.
    """

    def finalize(self) -> None:
        self.callees, self._linking_libraries = self._linking_libraries, []
        super().finalize()

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module
        for function in self._shared_module.functions:
            if not function.is_declaration and function.name.startswith("_Z"):
                function.linkage = "linkonce_odr"
        # numba still wants somewhere to write the address of the function's environment.
        names = [each.name for each in self._shared_module.global_variables]
        self._final_module: llvm.ModuleRef = llvm.parse_assembly(
            "".join(f'@"{name}" = common global ptr null\n' for name in names if "NumbaEnv" in name)
        )
        self._final_module.name = self.name


@cache
def announce() -> None:
    logging.getLogger("cranplan").warning(
        "Compiling the solver kernels. This happens once, and takes up to a minute."
    )


class KernelCompiler(Compiler):
    library_class: type[JITCodeLibrary] = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        announce()
        codegen = self.state.targetctx.codegen()
        library = self.library_class(codegen, "cranplan")
        if hasattr(library, "_shared_module") and hasattr(codegen, "_tm"):
            library.enable_object_caching()
            self.state.library = library


class SubroutineCompiler(KernelCompiler):
    library_class = _SubroutineLibrary
