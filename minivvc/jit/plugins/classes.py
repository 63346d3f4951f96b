"""Let compiled code use a marked class as Python does: construct it, read its properties, and call its methods.

A named tuple is Numba's own, and only gains its methods. Any other class is its annotated fields, which are passed
by value. Its methods are ordinary functions, which Numba compiles when they are called.
"""

import inspect
import operator
from collections.abc import Callable
from functools import cache, reduce
from types import FunctionType
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, infer_getattr, make_overload_method_template
from numba.core.typing.templates import signature as signature_of
from numba.extending import (
    NativeValue,
    box,
    lower_builtin,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    type_callable,
    unbox,
)

from minivvc.jit.lowering.emitting import call_python, emits
from minivvc.jit.lowering.objects import numba_type
from minivvc.jit.objects import layout_of
from minivvc.jit.plugins.checking import PluginCompiler
from minivvc.jit.plugins.marks import classes, members_of, positional
from minivvc.jit.plugins.versions import version_of

_METHOD = {"forceinline": True, "pipeline_class": PluginCompiler}
# Counting references costs nothing on arrays that have no owner, and Numba lets only such functions return one.
_MEMBER = _METHOD | {"_nrt": True, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_tuple_methods: dict[tuple[FunctionType, str], Any] = {}  # Numba's template for each version of each


class InstanceType(types.Type):  # type: ignore[misc]
    def __init__(self, cls: type) -> None:
        super().__init__(cls.__name__)
        self.cls = cls
        self.fields = {name: numba_type(layout_of(hint)) for name, hint in inspect.get_annotations(cls).items()}

    @property
    def key(self) -> Any:
        return self.cls, tuple(self.fields.items())

    def __reduce__(self) -> Any:  # for the cache
        return _type_of, (self.cls,)


class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: InstanceType) -> None:
        super().__init__(manager, kind, list(kind.fields.items()))


@unbox(InstanceType)  # type: ignore[untyped-decorator]
def _from_python(kind: InstanceType, instance: Any, c: Any) -> Any:
    values = []
    for name, field in kind.fields.items():
        attribute = c.pyapi.object_getattr_string(instance, name)
        value = cgutils.alloca_once(c.builder, c.context.get_value_type(field))
        with c.builder.if_then(cgutils.is_not_null(c.builder, attribute)):
            c.builder.store(c.unbox(field, attribute).value, value)
            c.pyapi.decref(attribute)
        values.append(c.builder.load(value))
    return NativeValue(cgutils.make_anonymous_struct(c.builder, values), c.pyapi.c_api_error())


@box(InstanceType)  # type: ignore[untyped-decorator]
def _to_python(kind: InstanceType, instance: Any, c: Any) -> Any:
    """A class can find the object that Python already has, with a static method `existing`."""
    fields = [c.box(field, c.builder.extract_value(instance, n)) for n, field in enumerate(kind.fields.values())]
    made = call_python(c.pyapi, getattr(kind.cls, "existing", kind.cls), *fields)
    for field in fields:
        c.pyapi.decref(field)
    return made


@emits(operator.eq, lambda a, b: types.boolean(a, b) if a == b else None, InstanceType, InstanceType)
def _are_equal(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Numba answers `is` by this too."""
    first, second = (cgutils.unpack_tuple(builder, each, len(signature.args[0].fields)) for each in arguments)
    return reduce(builder.and_, (builder.icmp_unsigned("==", a, b) for a, b in zip(first, second, strict=True)))


@emits(operator.ne, lambda a, b: types.boolean(a, b) if a == b else None, InstanceType, InstanceType)
def _differ(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.not_(_are_equal(context, builder, signature, arguments))


def teach_new_classes() -> None:
    for cls in classes:
        if not issubclass(cls, tuple):
            _type_of(cls)


@cache
def _type_of(cls: Any) -> Any:
    family = type(f"{cls.__name__}Type", (InstanceType,), {})  # Numba files methods by the type's class
    register_model(family)(_Model)
    kind = cls._numba_type_ = family(cls)
    signature = signature_of(kind, *kind.fields.values())

    def typer(*_: Any) -> Any:
        return signature

    parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in kind.fields]
    typer.pysig = inspect.Signature(parameters)  # type: ignore[attr-defined]
    type_callable(cls)(lambda _: typer)
    lower_builtin(cls, *signature.args)(lambda _, builder, __, values: cgutils.make_anonymous_struct(builder, values))

    for name, function, is_property in members_of(cls):
        if name == "__getitem__":
            overload(operator.getitem, jit_options=_MEMBER, strict=False)(_only_for(kind, function))
        else:
            teach = overload_attribute if is_property else overload_method
            teach(family, name, jit_options=_MEMBER, strict=False)(_only_for(kind, function))
    return kind


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = InstanceType

    def generic_resolve(self, kind: InstanceType, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(InstanceType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, kind: InstanceType, instance: Any, name: str) -> Any:
    return builder.extract_value(instance, list(kind.fields).index(name))


def _only_for(kind: InstanceType, function: FunctionType) -> Callable[..., Any]:
    def choose(*arguments: Any, **keywords: Any) -> Any:
        return function if arguments[0] == kind else None

    choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    return choose


@infer_getattr
class _TupleMethods(AttributeTemplate):  # type: ignore[misc]
    key = types.BaseNamedTuple

    def generic_resolve(self, owner: Any, wanted: str) -> Any:
        for name, function, is_property in members_of(owner.instance_class):
            if name == wanted and not is_property and owner.instance_class in classes:
                version = function, version_of(function).hash
                template = _tuple_methods[version] = _tuple_methods.get(version) or _template_for(function)
                return template(self.context)._resolve(owner, template._attr)
        return None


def _template_for(method: FunctionType) -> Any:
    def choose(*_: Any, **__: Any) -> Any:
        return copy

    copy = positional(method)
    choose.__signature__ = inspect.signature(copy)  # type: ignore[attr-defined]
    overload(choose, jit_options=_METHOD, strict=False)(choose)
    cpu_target.typing_context.refresh()
    name = f"{method.__name__} {len(_tuple_methods)}"  # Numba has one family of types for all named tuples
    return make_overload_method_template(types.BaseNamedTuple, name, choose, inline="never")
