"""The formulas that a given one might be a misprint of, the likeliest first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.claims.claim import Enclosed

Path = tuple[int, ...]
_PARTNERS = [
    *((sp.sin, sp.cos), (sp.sinh, sp.cosh), (sp.sin, sp.sinh), (sp.cos, sp.cosh)),
    *((sp.tan, sp.tanh), (sp.tan, sp.cot), (sp.tanh, sp.coth), (sp.erf, sp.erfc)),
    *((sp.besselj, sp.besseli), (sp.besseli, sp.besselk), (sp.asin, sp.acos)),
]


@dataclass(frozen=True)
class Change:
    slip: str
    path: Path
    new: sp.Expr


def parts(expr: sp.Basic, path: Path = ()) -> Iterator[tuple[Path, sp.Expr]]:
    """Each part of a formula that could be misprinted, with the way to it."""
    if isinstance(expr, sp.Expr) and not expr.is_Matrix:
        yield path, expr
    places = list(range(len(expr.args)))
    if isinstance(expr, sp.Derivative | sp.Subs | sp.Integral | sp.Sum | sp.Product):
        places = [0]
        for i, limit in enumerate(expr.args[1:], 1) if hasattr(expr, "limits") else ():
            for j in range(1, len(limit)):
                yield from parts(limit[j], (*path, i, j))
    elif isinstance(expr, sp.MatrixBase):
        places = [2]
    elif isinstance(expr, Enclosed) or (isinstance(expr, AppliedUndef) and expr.free_symbols):
        places = []
    for i in places:
        yield from parts(expr.args[i], (*path, i))


def part_at(expr: sp.Basic, path: Path) -> sp.Basic:
    for i in path:
        expr = expr.args[i]
    return expr


def replace_part(expr: sp.Basic, path: Path, new: sp.Basic) -> sp.Basic:
    if not path:
        return new
    arguments = list(expr.args)
    arguments[path[0]] = replace_part(arguments[path[0]], path[1:], new)
    if isinstance(expr, sp.Rel | sp.Abs | sp.sign | sp.Min | sp.Max):
        return expr.func(*arguments, evaluate=False)
    return expr.func(*arguments)


def _signs(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    if not parent.is_Mul and part != 0:
        yield -part


def _numbers(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    if part.is_Rational:
        p, q = part.p, part.q
        near = [(p + 1, q), (p - 1, q), (p, q + 1), (p, q - 1), (2 * p, q), (p, 2 * q), (q, p)]
        near += [(p + 2, q), (p - 2, q), (p + q, q), (p - q, q)]
        yield from (sp.Rational(a, b) for a, b in near if b and (a or not parent.is_Mul))


def _digits(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    if not part.is_Rational:
        return
    places = next((n for n in range(16) if 10**n % part.q == 0), 0)
    for above, below, is_top in (
        (part * 10**places, 10**places, 1),
        (part.p, part.q, 1),
        (part.q, part.p, 0),
    ):
        text = str(abs(int(above))) if sp.S(above).is_Integer and abs(above) < 1e30 else ""
        for i in range(len(text) - 1):
            swapped = int(text[:i] + text[i + 1] + text[i] + text[i + 2 :]) * sp.sign(above)
            yield swapped / sp.S(below) if is_top else sp.S(below) / swapped


def _primes(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    if part.is_Derivative:
        for by, _ in part.variable_count:
            yield sp.Derivative(part, by)
            fewer = [(v, n - 1 if v == by else n) for v, n in part.variable_count]
            yield sp.Derivative(part.expr, *fewer) if part.derivative_count > 1 else part.expr
    elif isinstance(part, AppliedUndef) and not parent.is_Derivative:
        yield from (sp.Derivative(part, by) for by in part.args if by._diff_wrt)
        if len(part.args) == 1 and not part.args[0]._diff_wrt:
            x = sp.Dummy("xi")
            yield sp.Subs(sp.Derivative(part.func(x), x), x, part.args[0])
    if isinstance(part, sp.Subs) and part.expr.is_Derivative and len(part.variables) == 1:
        yield part.expr.expr.xreplace({part.variables[0]: part.point[0]})


def _exponents(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    if not part.is_Rational and not part.is_Mul and not part.is_Pow and not parent.is_Pow:
        yield from (part**n for n in (2, 3, -1, sp.S.Half))
    if part.is_Pow and not part.exp.is_Rational:
        yield from (part.base ** (part.exp + n) for n in (1, -1))


def _terms(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    if parent.is_Add or parent.is_Mul:
        yield sp.S.Zero if parent.is_Add else sp.S.One


def _brackets(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    for path, inner in parts(part) if not part.is_Add else ():
        if inner.is_Add and 0 < len(path) <= 2:  # a term that belongs outside
            for term in inner.args:
                yield replace_part(part, path, inner - term) + term
    if part.is_Add:  # a term that belongs inside
        for host in part.args:
            for path, inner in parts(host):
                if 0 < len(path) <= 2 and not inner.is_Rational:
                    for term in (term for term in part.args if term != host):
                        for way in (1, -1):
                            yield part - host - term + replace_part(host, path, inner + way * term)
    if part.is_Mul:  # a factor on the wrong side of a bracket or of a fraction's bar
        for host in part.args:
            for other in (other for other in part.args if other != host):
                if (host.is_Pow or host.is_Function) and not isinstance(host, AppliedUndef):
                    yield part / host / other * replace_part(host, (0,), host.args[0] * other)
            yield part / host**2


def _functions(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    for pair in _PARTNERS:
        if part.func in pair:
            yield pair[pair[0] is part.func](*part.args)


def _factors(part: sp.Expr, parent: sp.Basic) -> Iterator[sp.Expr]:
    if not parent.is_Mul and not part.is_Rational:
        yield from (part * n for n in (2, sp.S.Half))


_SLIPS: dict[str, Callable[[sp.Expr, sp.Basic], Iterator[sp.Expr]]] = {
    "a sign": _signs,
    "a prime": _primes,
    "a function": _functions,
    "a number": _numbers,
    "a factor": _factors,
    "swapped digits": _digits,
    "an exponent": _exponents,
    "a stray term": _terms,
    "a bracket": _brackets,
}


def _terms_of(side: sp.Basic) -> set[sp.Basic]:
    terms = sp.Add.make_args(side) if isinstance(side, sp.Expr) else ()
    inner = (_terms_of(term.function) for term in terms if isinstance(term, sp.Integral))
    return {*terms}.union(*inner)


def _cancels(formulas: sp.Basic, path: Path) -> bool:
    """Whether a part lies in a term that both sides share, which is unlikely to be at fault."""
    link = formulas.args[path[0]]
    if not isinstance(link, sp.Eq):
        return False
    shared = _terms_of(link.lhs) & _terms_of(link.rhs)
    for depth in range(2, len(path) + 1):
        part = part_at(formulas, path[:depth])
        if not (part.is_Add or isinstance(part, sp.Integral)):
            return part in shared and depth < len(path)
    return False


def changes(formula: sp.Basic, names: list[sp.Expr]) -> Iterator[Change]:
    """Small changes to a formula. `names` are the letters that may be dropped or confused."""
    found = [(p, part, part_at(formula, p[:-1])) for p, part in parts(formula) if p]
    found.sort(key=lambda item: (item[0][0], [-i for i in item[0][1:2]]))  # right sides first
    found = [item for item in found if not _cancels(formula, item[0])]
    for slip, variants in _SLIPS.items():
        for path, part, parent in found:
            is_exponent = (parent.is_Pow and path[-1] == 1) and slip == "a number"
            word = (
                "an exponent"
                if is_exponent
                else "a factor"
                if slip == "a stray term" and parent.is_Mul
                else slip
            )
            yield from (Change(word, path, new) for new in variants(part, parent) if new != part)
    for path, part, parent in found:
        if part in names and not parent.is_Derivative:
            yield from (Change("a letter", path, name) for name in names if name != part)
    for path, part, parent in found:
        if not parent.is_Mul and not parent.is_Derivative and part != 0:
            for name in (*names, sp.pi):
                yield from (Change("a factor", path, part * name**n) for n in (1, -1))
