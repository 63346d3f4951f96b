"""Routines: functions and methods that are compiled once, for the types in their annotations.

Numba would copy a function into every caller, and compile it again there. A caller of a routine knows only its
signature, and a slot that will hold its address. So routines can call each other in circles, and an edit to one
compiles only that.
"""

import inspect
import pkgutil
import re
from collections.abc import Callable
from functools import cache, cached_property
from types import FunctionType, NoneType
from typing import Any, get_type_hints

from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.core.typing.templates import signature as signature_of
from numba.extending import lower_builtin

from minivvc.jit.layout import number_of
from minivvc.jit.lowering.emitting import Slot
from minivvc.jit.lowering.objects import ObjectType, new_object, numba_type
from minivvc.jit.objects import layout_of

PREFIX = "routine "  # of a slot's name
_NAME = re.compile(r"\w+( \w+)?")  # a text that compiled code can have, as a number

of_function: dict[Callable[..., Any], "Routine"] = {}
constructors: dict[type, "Routine"] = {}
_by_slot: dict[str, "Routine"] = {}


class Routine:
    """A function, or the method `name` of the class `owner`. It may build lists only if it `allocates`."""

    needed: Callable[["Routine"], None]  # hears that some machine code calls this routine

    def __init__(self, function: Any, owner: type | None = None, name: str = "", allocates: bool = True) -> None:
        self.function, self.owner, self.allocates = function, owner, allocates
        home = owner or function
        self.slot = Slot(f"{PREFIX}{home.__module__}:{home.__qualname__}{name and '.'}{name}")
        _by_slot[self.slot.name] = self

    @cached_property
    def signature(self) -> Any:
        hints = get_type_hints(self.function, include_extras=True)
        names = list(inspect.signature(self.function).parameters)
        if self.owner:
            hints[names[0]] = self.owner
        result = hints.get("return", NoneType)
        kinds = [numba_type(layout_of(hints[name])) for name in names]
        return signature_of(types.none if result is NoneType else numba_type(layout_of(result)), *kinds)

    def source(self) -> FunctionType:
        """Return the function to compile, in which a number stands for each short text."""
        code = self.function.__code__
        constants = [
            number_of(each) if isinstance(each, str) and _NAME.fullmatch(each) else each for each in code.co_consts
        ]
        return FunctionType(
            code.replace(co_consts=tuple(constants)), self.function.__globals__, closure=self.function.__closure__
        )

    def template(self, key: Any, result: Any = None) -> Any:
        """Return what Numba needs to type a call. A constructor has a `result` that is not that of its routine."""
        routine, skipped = self, 1 if self.owner else 0

        class Template(AbstractTemplate):  # type: ignore[misc]
            def generic(self, arguments: Any, keywords: Any) -> Any:
                parameters = inspect.Signature([*inspect.signature(routine.function).parameters.values()][skipped:])
                wanted = dict(zip(parameters.parameters, routine.signature.args[skipped:], strict=True))
                for name, given in parameters.bind(*arguments, **keywords).arguments.items():
                    if isinstance(given, types.Array) and given.copy(readonly=False) == wanted[name]:
                        wanted[name] = given  # A constant table is read-only, but otherwise the same.
                    elif not self.context.can_convert(given, wanted[name]):
                        return None
                found = signature_of(result or routine.signature.return_type, *wanted.values())
                return found.replace(pysig=parameters, recvr=getattr(self, "this", None))

        Template.key = staticmethod(key) if isinstance(key, FunctionType) else key
        return Template

    def call(self, context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        Routine.needed(self)
        result, kinds = self.signature.return_type, self.signature.args
        kind = context.call_conv.get_function_type(result, kinds)
        callee = builder.bitcast(builder.load(self.slot.variable(builder)), kind.as_pointer())
        status, value = context.call_conv.call_function(builder, callee, result, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return imputils.fix_returning_optional(context, builder, self.signature, status, value)


def add_function(function: Callable[..., Any], allocates: bool) -> None:
    routine = of_function[function] = Routine(function, allocates=allocates)
    infer_global(function, types.Function(routine.template(function)))
    lower_builtin(function, types.VarArg(types.Any))(routine.call)


def add_constructor(cls: type) -> None:
    def construct(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        initialise.call(context, builder, signature, [instance := new_object(context, builder, cls), *arguments])
        return instance

    initialise = constructors[cls] = method_of(cls, "__init__")
    infer_global(cls, types.Function(initialise.template(cls, ObjectType(cls))))
    lower_builtin(cls, types.VarArg(types.Any))(construct)


@cache
def method_of(cls: type, name: str) -> Routine:
    routine = Routine(getattr(cls, name), cls, name)
    lower_builtin(routine.slot.name, types.VarArg(types.Any))(routine.call)
    return routine


def in_slot(name: str) -> Routine:
    """Find the routine that some cached machine code calls."""
    if name not in _by_slot:
        owner, _, method = name.removeprefix(PREFIX).rpartition(".")
        method_of(pkgutil.resolve_name(owner), method)
    return _by_slot[name]


@infer_getattr
class _Methods(AttributeTemplate):  # type: ignore[misc]
    key = ObjectType

    def generic_resolve(self, owner: ObjectType, name: str) -> Any:
        if len(owner.classes) > 1 or not isinstance(getattr(owner.classes[0], name, None), FunctionType):
            return None
        return _bound(*owner.classes, name)


@cache
def _bound(cls: type, name: str) -> Any:
    routine = method_of(cls, name)
    return types.BoundFunction(routine.template(routine.slot.name), ObjectType(cls))
