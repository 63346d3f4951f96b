"""Let compiled code use a class as Python does: construct it, read its properties, and call its methods.

Such a class is a few integers (its annotated fields), and its methods are ordinary functions that Numba compiles
when they are called. `deferred.compilable` lists the classes; this teaches them to Numba once it is imported.
"""

import inspect
import operator
from collections.abc import Callable
from types import FunctionType
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import infer_getattr, make_overload_method_template
from numba.extending import (
    NativeValue,
    box,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    type_callable,
    unbox,
)

from minivvc.jit.plugins import deferred
from minivvc.jit.plugins.deferred import members_of, positional

# Counting references costs nothing on arrays that have no owner, and Numba lets only such functions return one.
_OPTIONS = {"_nrt": True, "forceinline": True, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_taught: set[type] = set()


def teach_new_classes(plugin_options: dict[str, Any]) -> None:
    for cls, stand_ins in deferred.classes.items():
        if cls not in _taught:
            _taught.add(cls)
            if issubclass(cls, tuple):
                _teach_named_tuple(cls, plugin_options)
            else:
                _teach_class(cls, stand_ins)


def _teach_class(cls: Any, stand_ins: tuple[Any, ...]) -> None:
    fields = list(inspect.get_annotations(cls))
    name = f"{cls.__name__}Type"
    kind = globals()[name] = type(name, (types.Type,), {"__module__": __name__})  # where the cache can find it
    instance = cls.numba_type = kind((stand_ins or (cls,))[0].__name__)
    members = [(field.lstrip("_"), types.int64) for field in fields]
    register_model(kind)(lambda manager, own: models.StructModel(manager, own, members))
    for field in fields:
        make_attribute_wrapper(kind, field.lstrip("_"), field)

    def build(context: Any, builder: Any, values: Any) -> Any:
        struct = cgutils.create_struct_proxy(instance)(context, builder)
        for field, value in zip(fields, values, strict=True):
            setattr(struct, field.lstrip("_"), value)
        return struct._getvalue()

    def from_python(_: Any, value: Any, c: Any) -> Any:
        parts = []
        for field in fields:
            attribute = c.pyapi.object_getattr_string(value, field)
            parts.append(c.builder.alloca(c.context.get_value_type(types.int64)))
            with c.builder.if_then(cgutils.is_not_null(c.builder, attribute)):
                c.builder.store(c.pyapi.long_as_longlong(attribute), parts[-1])
                c.pyapi.decref(attribute)
        return NativeValue(build(c.context, c.builder, map(c.builder.load, parts)), c.pyapi.c_api_error())

    signature = instance(*[types.int64] * len(fields))
    type_callable(cls)(lambda _: _named_like(fields, signature))
    lower_builtin(cls, *signature.args)(lambda context, builder, _, values: build(context, builder, values))
    unbox(kind)(from_python)
    box(kind)(lambda _, __, c: c.pyapi.make_none())  # it means nothing outside compiled code
    for stand_in in stand_ins:
        stand_in._numba_type_ = instance

    for name, function, is_property in members_of(cls):
        if name == "__getitem__":
            overload(operator.getitem, jit_options=_OPTIONS, strict=False)(_only_for(instance, function))
        else:
            (overload_attribute if is_property else overload_method)(kind, name, jit_options=_OPTIONS, strict=False)(
                _only_for(instance, function)
            )


def _teach_named_tuple(cls: type, options: dict[str, Any]) -> None:
    """Numba has one family of types for all named tuples, so each method has to pass over the other classes."""

    def add(name: str, function: FunctionType) -> None:
        def choose(*_: Any, **__: Any) -> Any:
            return implementation

        implementation = positional(function)
        choose.__signature__ = inspect.signature(implementation)  # type: ignore[attr-defined]
        overload(choose, jit_options=options, strict=False)(choose)
        own_name = f"{name} of {id(cls)}"  # or two classes' methods of one name would both run the later one's code
        usual = make_overload_method_template(types.BaseNamedTuple, own_name, choose, inline="never")

        class Template(usual):  # type: ignore[misc, valid-type]
            def _resolve(self, owner: Any, attribute: str) -> Any:
                return super()._resolve(owner, own_name) if (owner.instance_class, attribute) == (cls, name) else None

        infer_getattr(Template)

    for name, function, is_property in members_of(cls):
        if not is_property:
            add(name, function)


def _only_for(instance: Any, function: FunctionType) -> Callable[..., Any]:
    def choose(*arguments: Any, **keywords: Any) -> Any:
        return function if arguments[0] == instance else None

    choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    return choose


def _named_like(fields: list[str], signature: Any) -> Callable[..., Any]:
    def typer(*_: Any) -> Any:
        return signature

    parameters = [inspect.Parameter(field, inspect.Parameter.POSITIONAL_OR_KEYWORD) for field in fields]
    typer.pysig = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return typer
