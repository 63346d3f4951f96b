"""Python that Numba would refuse or misread, put in other words before it looks at the types."""

import operator
from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import ir
from numba.core.analysis import dead_branch_prune
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.inline_closurecall import inline_closure_call
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.extending import overload

from minivvc.jit.plugins.marks import is_compiled


def _least(items: Any, key: Any) -> Any:
    if not len(items):
        raise ValueError("min() of nothing")
    best = next(iter(items))
    bound = key(best)
    for item in items:
        score = key(item)
        if score < bound:
            best, bound = item, score
    return best


def _greatest(items: Any, key: Any) -> Any:
    if not len(items):
        raise ValueError("max() of nothing")
    best = next(iter(items))
    bound = key(best)
    for item in items:
        score = key(item)
        if score > bound:
            best, bound = item, score
    return best


def _power(base: Any, exponent: Any) -> Any:
    """Compute `base ** exponent`, which for two integers must be an integer: a variable has one type."""


def _fraction(base: Any, exponent: Any) -> Any:
    """Compute `base ** -n`, which for two integers is a float."""


def _are_integers(*kinds: Any) -> bool:
    return all(isinstance(kind, types.Integer | types.IntEnumMember) for kind in kinds)


@overload(_power, strict=False)  # type: ignore[untyped-decorator]
def _compiled_power(base: Any, exponent: Any) -> Any:
    def whole(base: Any, exponent: Any) -> Any:
        if exponent < 0:
            raise ValueError("compiled, an integer has no negative power; make it a float, as in 2.0 ** n")
        return base**exponent

    return whole if _are_integers(base, exponent) else lambda base, exponent: base**exponent


@overload(_fraction, strict=False)  # type: ignore[untyped-decorator]
def _compiled_fraction(base: Any, exponent: Any) -> Any:
    if _are_integers(base, exponent):
        return lambda base, exponent: float(base) ** float(exponent)
    return lambda base, exponent: base**exponent


class _Rewrite(FunctionPass):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        self.code, self.argument_types = state.func_ir, state.args
        while any(self.rewrite(*place) for place in self._expressions()):
            self.code._definitions = build_definitions(self.code.blocks)
        return True

    def rewrite(self, block: Any, statement: Any, expression: Any) -> bool:
        raise NotImplementedError

    def constant(self, variable: Any) -> Any:
        origin = guard(get_definition, self.code, variable)
        if getattr(origin, "op", None) == "getattr":
            return getattr(self.constant(origin.value), origin.attr, None)
        return origin.value if isinstance(origin, ir.Const | ir.Global | ir.FreeVar) else None

    def _expressions(self) -> Iterator[tuple[Any, Any, Any]]:
        for block in self.code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                if isinstance(statement.value, ir.Expr):
                    yield block, statement, statement.value


@register_pass(mutates_CFG=True, analysis_only=False)
class RewriteCalls(_Rewrite):
    """`is_compiled()`, and `min` or `max` with a key. It comes before lambdas are written out where they are called."""

    _name = "minivvc_rewrite_calls"

    def rewrite(self, block: Any, statement: Any, expression: Any) -> bool:
        function = self.constant(expression.func) if expression.op == "call" else None
        if function is is_compiled:
            statement.value = ir.Const(True, statement.loc)
            block.find_variable_assignment(expression.func.name).value = ir.Const(None, statement.loc)
            self.code._definitions = build_definitions(self.code.blocks)
            dead_branch_prune(self.code, self.argument_types)
            return True
        if (function is min or function is max) and len(expression.args) == 1 and [*dict(expression.kws)] == ["key"]:
            expression.args, expression.kws = [*expression.args, dict(expression.kws)["key"]], ()
            loop = _least if function is min else _greatest
            added, _ = inline_closure_call(self.code, {}, block, block.body.index(statement), loop)
            for inlined in (each for block in added.values() for each in block.body):
                inlined.loc = statement.loc  # a mistake in it is the author's
            return True
        return False


@register_pass(mutates_CFG=False, analysis_only=False)
class RewritePowers(_Rewrite):
    _name = "minivvc_rewrite_powers"

    def rewrite(self, block: Any, statement: Any, expression: Any) -> bool:
        function = self._stand_in(expression)
        if function:
            place = statement.loc
            name = block.scope.make_temp(place)
            block.body.insert(
                block.body.index(statement), ir.Assign(ir.Global(function.__name__, function, place), name, place)
            )
            statement.value = ir.Expr.call(name, [expression.lhs, expression.rhs], (), place)
        return bool(function)

    def _stand_in(self, expression: Any) -> Callable[..., Any] | None:
        if expression.op != "binop" or expression.fn is not operator.pow:
            return None
        if isinstance(exponent := self.constant(expression.rhs), int | float):
            return _fraction if exponent < 0 else None
        is_negated = getattr(guard(get_definition, self.code, expression.rhs), "fn", None) is operator.neg
        return _fraction if is_negated else _power
