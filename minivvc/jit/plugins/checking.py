"""How plugins are compiled: every index is checked, and an error names the author's line."""

import os
from typing import Any

import numba
from numba import types
from numba.core import cgutils, event, ir
from numba.core.callconv import CPUCallConv
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.cpu import CPUContext
from numba.core.errors import TypingError
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes, WithLifting

from minivvc.common.errors import OutOfBoundsError, where_is
from minivvc.common.paths import PACKAGE
from minivvc.jit.pipeline import CalleeCompiler
from minivvc.jit.plugins.marks import plugin_at_work
from minivvc.jit.plugins.rewriting import RewriteCalls, RewritePowers

_NOT_THE_AUTHORS = (f"{PACKAGE}{os.sep}", f"{numba.__path__[0]}{os.sep}")


class CheckingCompiler(Compiler):  # type: ignore[misc]
    """Numba's compiler, with bounds checks that say where they failed."""

    def __init__(self, typing: Any, target: Any, library: Any, arguments: Any, result: Any, flags: Any, *rest: Any):
        flags.boundscheck = True
        super().__init__(typing, target, library, arguments, result, flags, *rest)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [(_Pass if step is NativeLowering else step, text) for step, text in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


class PluginCompiler(CalleeCompiler, CheckingCompiler):
    """The compiler of marked functions, in which some more of Python means what it says."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(RewriteCalls, WithLifting)
        pipeline.add_pass_after(RewritePowers, InlineClosureLikes)
        pipeline.finalize()
        return [pipeline]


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
        if line and exc_args and not line.filename.startswith(_NOT_THE_AUTHORS):
            if exc is IndexError:
                exc, exc_args = OutOfBoundsError, (f"{exc_args[0]} at {where_is(line.filename, line.line)}",)
            elif exc_args[0].endswith("got None"):
                exc_args = ("a 'NoneType' object stands where a value is needed",)
        super().return_user_exc(builder, exc, exc_args, loc or line, func_name)


class _Context(CPUContext):  # type: ignore[misc]
    call_conv = property(_Raiser)


class _Lower(Lower):  # type: ignore[misc]
    def init(self) -> None:
        super().init()
        self.context.__class__ = _Context  # it is this function's own copy
        if self.fndesc.modname.startswith("minivvc."):  # The API checks its arguments, and then needs no more.
            self.context.enable_boundscheck = False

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

    def lower_getitem(self, result: Any, expression: Any, items: Any, index: Any, signature: Any) -> Any:
        self._check_flat(items, index)
        return super().lower_getitem(result, expression, items, index, signature)

    def lower_setitem(self, items: Any, index: Any, value: Any, signature: Any) -> Any:
        self._check_flat(items, index)
        return super().lower_setitem(items, index, value, signature)

    def _check_flat(self, items: Any, index: Any) -> None:
        """Check an index into `array.flat`, which Numba never does."""
        if isinstance(kind := self.typeof(items.name), types.NumpyFlatType):
            length = self.context.get_function(len, types.intp(kind))(self.builder, [self.loadvar(items.name)])
            place = self.context.cast(self.builder, self.loadvar(index.name), self.typeof(index.name), types.intp)
            cgutils.do_boundscheck(self.context, self.builder, place, length)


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


class _CheckUnmarked(event.Listener):  # type: ignore[misc]
    """Checks a plugin's own `numba.njit` functions too, and Numba's versions of the NumPy functions that it calls."""

    def on_start(self, compiling: Any) -> None:
        dispatcher = compiling.data["dispatcher"]
        if plugin_at_work and dispatcher._compiler.pipeline_class is Compiler:
            dispatcher._compiler.pipeline_class = CheckingCompiler

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CheckUnmarked())
