"""Expressions in which each derivative of an unknown is a real symbol: u, u', u'' and so on."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symvar.algebra.break_points import Piece, has_cases, pieces
from symvar.algebra.continuity import require_continuous
from symvar.algebra.derivatives import JUMPS, derivative, jumps_in
from symvar.algebra.functions import domain_in
from symvar.algebra.zero_test import is_finite
from symvar.core.errors import UnsupportedError


class Along(sp.Function):
    """A total derivative that is not carried out, because its argument may be a flux."""

    is_real = True


class Jet(sp.Symbol):
    """An unknown or one of its derivatives, as a coordinate. Parameters are plain symbols."""

    __slots__ = ()


def jet(name: str, order: int = 0) -> sp.Symbol:
    return Jet(name + "'" * order, real=True)


def split(symbol: sp.Symbol) -> tuple[str, int]:
    """The function's name and the order of the derivative."""
    name = symbol.name.rstrip("'")
    return name, len(symbol.name) - len(name)


def jets_in(expr: sp.Basic) -> list[sp.Symbol]:
    return sorted(expr.atoms(Jet), key=split)


def orders_in(expr: sp.Basic) -> dict[str, int]:
    """The highest derivative of each function in an expression without `Along`."""
    return dict(map(split, jets_in(expr)))


def partial(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The derivative away from corners and jumps. Under an integral those cannot be left out."""
    for integral in expr.atoms(sp.Integral):
        breaks = [*integral.function.atoms(*JUMPS), *(t for t, _ in domain_in(integral.function))]
        if symbol not in integral.variables and any(
            part.has(symbol) and part.has(*integral.variables) for part in breaks
        ):
            raise UnsupportedError(
                f"an integral is differentiated whose integrand may jump or be singular as "
                f"{symbol} moves. Split it there, or work it out."
            )
    result = derivative(expr, symbol)
    return result.replace(sp.DiracDelta, lambda *_: 0) if result.has(sp.DiracDelta) else result


def taken_at(expr: sp.Basic, x: sp.Symbol, point: sp.Expr) -> sp.Basic:
    """`expr` at a point, or NaN if a part has no value there. sympy takes 0 (1 + u/0) to be 0."""
    parts = (part for part in expr.atoms(sp.Pow, sp.Function) if part.free_symbols == {x})
    return expr.subs(x, point) if all(is_finite(p.subs(x, point)) for p in parts) else sp.nan


def folded(expr: sp.Expr) -> sp.Expr:
    """`expr` with each product of powers of u, |u| and sign(u) as |u|^a or sign(u) |u|^a, a > 0.

    In this form it is finite at u = 0, and intervals can see its sign.
    """

    def fold(product: sp.Expr) -> sp.Expr:
        powers = product.as_powers_dict()
        for u in [base.args[0] for base in powers if isinstance(base, sp.Abs | sp.sign)]:
            if len({u, sp.Abs(u), sp.sign(u)}) < 3:
                continue  # u is itself a size or a sign
            whole, size, signs = (sp.S(powers.get(b, 0)) for b in (u, sp.Abs(u), sp.sign(u)))
            if whole.is_Integer and signs.is_Integer and (whole + size).is_positive:
                rest = (b**e for b, e in powers.items() if b not in (u, sp.Abs(u), sp.sign(u)))
                product = sp.Mul(
                    *rest, sp.sign(u) ** ((whole + signs) % 2), abs(u) ** (whole + size)
                )
                powers = product.as_powers_dict()
        return product

    return expr.replace(lambda node: node.is_Mul, fold) if expr.has(sp.Abs, sp.sign) else expr


def total(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    moving = jets_in(expr)
    return partial(expr, x) + sp.Add(*(partial(expr, s) * jet(s.name, 1) for s in moving))


def carried_out(expr: sp.Basic, x: sp.Symbol) -> sp.Basic:
    return expr.replace(Along, lambda inner: total(inner, x)) if expr.has(Along) else expr


def evaluated(expr: sp.Expr, functions: Mapping[str, sp.Expr], x: sp.Symbol) -> sp.Expr:
    """`expr` with known functions of x for the unknowns. Those not given are zero."""
    expr, values = carried_out(expr, x), {}
    for symbol in jets_in(expr):
        name, order = split(symbol)
        values[symbol] = functions.get(name, sp.S.Zero)
        for _ in range(order):
            values[symbol] = partial(values[symbol], x)
    return expr.xreplace(values)


def _as_functions(expr: sp.Basic, x: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    return {s: sp.Function(s.name, real=True)(x) for s in jets_in(expr)}


def is_layered(expr: sp.Basic, x: sp.Symbol) -> bool:
    """Whether `expr` changes its formula at some fixed value of x."""
    return has_cases(expr.xreplace(_as_functions(expr, x)), x)


def layers_of(
    expr: sp.Basic,
    x: sp.Symbol,
    left: sp.Expr,
    right: sp.Expr,
    positive: list[sp.Expr] | None = None,
) -> list[Piece]:
    """(left, right, `expr` there) for each stretch on which its formula does not change.

    `positive` orders symbolic break points, and gains what is assumed of them, as in `pieces`.
    """
    if not is_layered(expr, x):
        return [(left, right, expr)]
    functions = _as_functions(expr, x)
    back = {function: symbol for symbol, function in functions.items()}
    parts = pieces(expr.xreplace(functions), x, left, right, [] if positive is None else positive)
    return [(a, b, part.xreplace(back)) for a, b, part in parts]


def is_continuous(expr: sp.Expr, moving: Sequence[sp.Symbol] = ()) -> bool:
    """True only if no step function in `expr` makes it jump as its jets, or these symbols, move."""
    moving = moving or jets_in(expr)
    if not moving or not jumps_in(expr, *moving):
        return True

    def damped(product: sp.Expr) -> sp.Expr:
        """sign(g) is harmless beside a positive power of g or |g|."""
        powers = [factor.as_base_exp() for factor in product.args]
        zeros = {base for base, exponent in powers if exponent.is_positive}
        return sp.Mul(
            *(
                base.args[0]
                if isinstance(base, sp.sign)
                and exponent.is_positive
                and zeros & {base.args[0], -base.args[0], sp.Abs(base.args[0])}
                else factor
                for factor, (base, exponent) in zip(product.args, powers, strict=True)
            )
        )

    rest = expr.replace(lambda node: node.is_Mul and node.has(sp.sign), damped)
    try:
        for symbol in moving:
            require_continuous(rest, symbol)
    except UnsupportedError:
        return False
    return True


def put(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` with values for some symbols, and the signs that odd roots bring tidied."""
    result = expr.xreplace(values)
    if not result.has(sp.sign):
        return result
    signs = set().union(*(value.atoms(sp.sign) for value in values.values())) - expr.atoms(sp.sign)
    tidy = {sp.Abs(sign): sp.S.One for sign in signs}
    tidy |= {
        power: power.base ** (power.exp % 2)
        for power in result.atoms(sp.Pow)
        if power.base in signs and power.exp.is_Integer and power.exp > 0
    }
    for value in values.values():  # an odd root has the sign of what it is the root of
        for sign in signs & set(sp.Mul.make_args(value)):
            if (value / sign).as_base_exp()[0] == abs(sign.args[0]) and value.is_finite:
                tidy[sp.sign(value)] = sign
    return result.xreplace(tidy)
