"""How plugins are compiled: with short errors, and in a checked run, with an eye on each index and type."""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.callconv import CPUCallConv
from numba.core.compiler_machinery import register_pass
from numba.core.cpu import CPUContext
from numba.core.errors import TypingError
from numba.core.lowering import Lower
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes, WithLifting

from minivvc.common.errors import where_is
from minivvc.jit.arguments import first_misfit
from minivvc.jit.explaining import explained
from minivvc.jit.pipeline import CalleeCompiler
from minivvc.jit.plugins.rewriting import RewriteCalls, RewritePowers


class PluginCompiler(CalleeCompiler):
    """Numba's compiler, except that whatever a checked function calls is checked too."""

    def __init__(self, typing: Any, target: Any, library: Any, arguments: Any, result: Any, flags: Any, *rest: Any):
        if (caller := ConfigStack.top_or_none()) and caller.boundscheck:
            flags.boundscheck = True
        super().__init__(typing, target, library, arguments, result, flags, *rest)

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [(_Pass if step is NativeLowering else step, text) for step, text in pipeline.passes]
            pipeline.add_pass_after(RewriteCalls, WithLifting)
            pipeline.add_pass_after(RewritePowers, InlineClosureLikes)
            pipeline.finalize()
        return pipelines


class SmallCompiler(PluginCompiler):
    """Makes one copy of a function for all its callers, and unrolls none of its loops."""

    def define_pipelines(self) -> Any:
        self.state.metadata["llvm_attributes"] = ("noinline", "optsize")
        return super().define_pipelines()


class _Raiser(CPUCallConv):  # type: ignore[misc]
    """Gives each error that has no place, such as a failed bounds check, the line that is being compiled."""

    def return_user_exc(
        self, builder: Any, exc: Any, exc_args: Any = None, loc: Any = None, func_name: Any = None
    ) -> None:
        line = None if loc else getattr(builder, "source_line", None)  # Numba's own routines have none
        if line and exc is IndexError and exc_args:
            exc_args = (f"{exc_args[0]} at {where_is(line.filename, line.line)}",)
        super().return_user_exc(builder, exc, exc_args, loc or line, func_name)


class _Context(CPUContext):  # type: ignore[misc]
    call_conv = property(_Raiser)


class _Lower(Lower):  # type: ignore[misc]
    def init(self) -> None:
        super().init()
        if self.context.enable_boundscheck:
            self.context.__class__ = _Context  # it is this function's own copy

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.update(self.metadata.get("llvm_attributes", ()))

    def lower_inst(self, instruction: Any) -> None:
        self.builder.source_line = instruction.loc
        if written := _changed_by(instruction):
            kind = self.typeof(written.name)
            if isinstance(kind := getattr(kind, "array_type", kind), types.Array) and not kind.mutable:
                raise TypingError("that would write to a read-only array", instruction.loc)
        super().lower_inst(instruction)


def _changed_by(instruction: Any) -> Any:
    """Return the variable, if the instruction is one of those that Numba would let write to a read-only array."""
    if isinstance(instruction, ir.SetItem | ir.StaticSetItem):
        return instruction.target
    value = getattr(instruction, "value", None)
    return value.value if isinstance(value, ir.Expr) and value.op == "getattr" and value.attr == "sort" else None


@register_pass(mutates_CFG=True, analysis_only=False)
class _Pass(NativeLowering):  # type: ignore[misc]
    _name = "minivvc_checked_lowering"
    lowering_class = _Lower


class PluginDispatcher(CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        with explained(trusted=("minivvc",)):  # the line to blame is the author's call
            return super().compile(signature)


class OneSignature(PluginDispatcher):
    """Refuses the arguments that the bare machine code, which looks at no types, would misread."""

    def _compile_for_args(self, *arguments: Any) -> Any:  # Numba calls this for types that it has no code for
        ((signature, code),) = self.overloads.items()
        if misfit := first_misfit(code.fndesc.args, signature, arguments):
            source = self.py_func.__code__
            where = f"{self.__name__} ({where_is(source.co_filename, source.co_firstlineno)})"
            raise TypeError(
                "{} is lean, so its types are fixed by its first call: {} was {}, and is now {}".format(where, *misfit)
            )
        return code.entry_point
