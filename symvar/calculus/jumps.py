"""Jumps, shown or hidden. The derivative of one is a point source, which no formula here keeps."""

from collections.abc import Sequence
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.derivatives import JUMPS, jumps_in
from symvar.algebra.functions import domain_in
from symvar.algebra.jets import Along, carried_out, jets_in, layers_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.bounds.function_ranges import strict_sign
from symvar.core.errors import OutsideClass
from symvar.model.statement import Statement

Span = tuple[sp.Expr, sp.Expr]


def require_local(statement: Statement) -> None:
    """Raise OutsideClass unless the interval is finite, and there is no point source in it."""
    if not is_finite(sp.Tuple(*statement.ends)):
        raise OutsideClass("the interval is infinite. Cut it off at a distant point.")
    typed = statement.lagrangian is not None
    whole = sp.Tuple(*([statement.lagrangian] if typed else statement.equations))
    what = "the Lagrangian" if typed else "an equation"
    if whole.has(*statement.terms):
        raise OutsideClass(f"{what} is not local: it holds an integral or a point value")
    if any(delta.has(statement.x) or jets_in(delta) for delta in whole.atoms(sp.DiracDelta)):
        raise OutsideClass(f"{what} holds a point source")
    for inner in differentiated_in(whole, statement.x) if typed else ():
        require_no_jump(inner, jets_in(inner), statement.x, statement.ends)


def differentiated_in(expr: sp.Basic, x: sp.Symbol) -> list[sp.Expr]:
    """The argument of each `Along`, with the derivatives inside it carried out."""
    nodes = (node for node in sp.preorder_traversal(expr) if isinstance(node, Along))
    return [carried_out(node.args[0], x) for node in nodes]


def require_no_jump(
    expr: sp.Expr, unknowns: Sequence[sp.Symbol], x: sp.Symbol, span: Span | None
) -> None:
    """Raise OutsideClass unless `expr`, which is to be differentiated, has no jump on `span`."""
    layers = []
    if span is not None and jumps_in(expr, x):
        layers = layers_of(expr, x, *span, [span[1] - span[0]])
    parts = [(part, span and (a, b)) for a, b, part in layers] or [(expr, span)]
    gaps = ((before - after).subs(x, at) for (_, at, before), (_, _, after) in pairwise(layers))
    if not all(map(vanishes, gaps)) or any(
        has_step(part, x, *unknowns) or hides_jump(part, x, where) for part, where in parts
    ):
        raise OutsideClass(
            "a formula that may jump is differentiated, which gives a point source. In a "
            "functional, write that as a value of the field at the point."
        )


def has_step(expr: sp.Expr, *variables: sp.Expr) -> bool:
    """Whether `expr` holds a step in the variables, other than sign(u) beside a power of u."""

    def is_damped(node: sp.Basic) -> bool:
        if not node.is_Mul or not (signs := [f.args[0] for f in node.args if f.func is sp.sign]):
            return False
        others = sp.Mul(*(f for f in node.args if f.func is not sp.sign))
        bases = {base for base, n in others.as_powers_dict().items() if not sp.S(n).is_nonpositive}
        tame = not jumps_in(others, *others.free_symbols)
        return tame and all(u in bases or sp.Abs(u) in bases for u in signs)

    return jumps_in(expr.replace(is_damped, lambda _: 1), *variables)


def may_jump(expr: sp.Expr, *variables: sp.Symbol) -> bool:
    """Whether `expr` holds a step, or hides a jump, in one of the variables."""
    return jumps_in(expr, *variables) or any(hides_jump(expr, v) for v in variables)


def hides_jump(expr: sp.Expr, x: sp.Symbol, span: Span | None = None) -> bool:
    """Whether `expr` may jump in x where it has no value, as atan(1/x) and atan(tan(x)) do.

    Where the formula and the open `span` are in numbers, any such point counts. Otherwise only a
    cut, or a pole in the argument of a function, does. One that moves with the unknowns is
    counted only if x is one of them.
    """
    for test, sign in domain_in(expr):
        moves = jets_in(test) and not jets_in(x)
        if sign == "nonnegative" or not test.has(x) or test.is_nonzero or moves:
            continue
        known = span is not None and sp.Tuple(test, *span).free_symbols == {x}
        if span is not None and known and not test.has(AppliedUndef, sp.Integral):
            if strict_sign(test, x, *span) is None:
                return True
        elif any(_hides(call, test) for call in expr.atoms(sp.Function)):
            return True
    return False


def _hides(call: sp.Expr, test: sp.Expr) -> bool:
    """Whether `call` may stay finite where `test` is zero."""
    if isinstance(call, sp.acot | sp.atan2):
        return test in dict(domain_in(call))
    plain = isinstance(call, (*JUMPS, Along, AppliedUndef, sp.log, sp.Abs))
    return not plain and (test, "nonzero") in domain_in(sp.Tuple(*call.args))
