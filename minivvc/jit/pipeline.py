"""Numba's compiler, less some work that would only lengthen the first wait."""

import gc
from typing import Any

import llvmlite.binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.untyped_passes import LiteralPropagationSubPipelinePass

from minivvc.jit.explaining import noting


class QuickCompiler(Compiler):  # type: ignore[misc]
    """Collects no garbage until it is done, and takes note of a failure."""

    def compile_extra(self, function: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            with noting(function):
                return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


class RoutineCompiler(QuickCompiler):
    """Leaves `isinstance` to run time. Numba would type the whole function twice, in the hope of deciding it sooner."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] is not LiteralPropagationSubPipelinePass]
        pipeline.finalize()
        return [pipeline]


class CalleeCompiler(QuickCompiler):
    """Makes no machine code for a function that Python cannot call: its callers get a copy of it, and optimise that."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.state.flags.no_cpython_wrapper:
            self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), "callee")


class _CalleeLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which is kept for the callers
        self._final_module = self._only_environments()
        super()._finalize_final_module()

    def _only_environments(self) -> Any:
        """Return a module with no code.

        Numba needs its variables, for the address of each function's Python objects.
        """
        names = [variable.name for variable in self._final_module.global_variables if "NumbaEnv" in variable.name]
        lines = [str(self._codegen._create_empty_module(self.name))]
        lines += (f'@"{name}" = common global ptr null' for name in names)
        return llvmlite.binding.parse_assembly("\n".join(lines))
