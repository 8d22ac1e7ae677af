"""The signs that follow from assumed inequalities, by sign rules.

Each parameter is written as a formula in a positive symbol that runs over its range. A range with
two ends is tried whole and from either end, so that a further fact takes no proof away.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache, reduce
from itertools import islice, product, starmap

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.functions import Domain, Sign, domain_in, domain_of
from symvar.algebra.polynomials import linear_parts, reduced
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import expand
from symvar.calculus.sample_points import points, value
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted

Signs = frozenset[int]  # those that an expression may have
Bound = tuple[sp.Expr, bool]  # a value, and whether it is excluded
_SIGNS = {
    "positive": Signs({1}),
    "negative": Signs({-1}),
    "nonnegative": Signs({0, 1}),
    "nonpositive": Signs({-1, 0}),
    "nonzero": Signs({-1, 1}),
}
_RELATIONS = {"positive": sp.Gt, "nonnegative": sp.Ge, "nonzero": sp.Ne}
_ANY = Signs({-1, 0, 1})
_MOST_WAYS = 27  # all that three ranges with two ends give


def assumptions_of(problem: Problem) -> list[sp.Basic]:
    """The relations that the problem assumes, with its values put in."""
    facts = (part for fact in problem.assumptions for part in sp.And.make_args(fact))
    sides = ((f.func, (substituted(problem, a) for a in f.args)) for f in facts if f.is_Relational)
    return [relation(*args, evaluate=False) for relation, args in sides]


class Facts:
    """Some `relations` between real quantities, and an open interval for each key of `spans`."""

    def __init__(
        self,
        relations: Iterable[sp.Basic] = (),
        spans: Mapping[sp.Symbol, Sequence[sp.Expr]] | None = None,
    ) -> None:
        self._relations = [each for each in relations if each.is_Relational]
        self._spans = spans
        self._gaps: list[Bound] = []  # sums that are positive, or else not negative
        unequal = (_real(r.lhs - r.rhs) for r in self._relations if isinstance(r, sp.Ne))
        self._nonzero = {side * each.primitive()[1] for each in unequal for side in (1, -1)}
        bounds: dict[sp.Symbol, dict[int, Bound]] = {}
        for gap, strict in (each for relation in self._relations for each in _gaps(relation)):
            symbol = next(iter(gap.free_symbols), None)
            line = linear_parts(gap, symbol) if len(gap.free_symbols) == 1 else None
            if line is not None and (side := sign_of(line[0])):
                own, edge = bounds.setdefault(symbol, {}), -line[1] / line[0]
                gain = sign_of(side * (edge - own[side][0])) if side in own else 1
                if gain == 1 or (gain == 0 and strict):
                    own[side] = edge, strict
                if len(own) == 2 and sign_of(own[-1][0] - own[1][0]) == -1:
                    raise InputError("the assumptions contradict one another")
            elif gap.is_Add and gap.free_symbols:
                self._gaps.append((gap, strict))
        ranges = {
            _real(x): {1: (_real(a), True), -1: (_real(b), True)}
            for x, (a, b) in (spans or {}).items()
        }
        # The ends of a span may hold parameters, so its variable is the first to be replaced.
        ranges |= {symbol: own for symbol, own in bounds.items() if symbol not in ranges}
        self._ways = {symbol: _ways(own) for symbol, own in ranges.items()}
        self._abstract = cache(self._abstraction)

    def given(
        self, *relations: sp.Basic, spans: Mapping[sp.Symbol, Sequence[sp.Expr]] | None = None
    ) -> "Facts":
        """These relations and some more, on `spans` if any are named."""
        return Facts([*self._relations, *relations], spans or self._spans)

    def show(self, expr: sp.Expr, sign: str) -> bool:
        """Whether `expr` is proved "positive", "negative", "nonzero", "nonnegative" or so on."""
        return self._signs(_real(sp.S(expr)), _SIGNS[sign]) <= _SIGNS[sign]

    def imply(self, relation: sp.Basic) -> bool:
        """Whether an inequality or an equation is proved."""
        gaps = _gaps(relation)
        return bool(gaps) and all(self.show(gap, _sign_name(strict)) for gap, strict in gaps)

    def show_continuous(self, f: sp.Expr, variables: Sequence[sp.Symbol]) -> bool:
        """Whether no pole, cut or edge of a domain is met as the variables move. Steps may be."""
        for node in f.atoms(sp.Pow, sp.Function):
            tests = [t for t in domain_of(node.func, *node.args) if t[0].has(*variables)]
            if tests and node.is_Pow and self.show(node.exp, "positive"):
                tests = [(node.base, "nonnegative")]
            if not all(self.show(*each) for each in tests):
                return False
        return True

    def require_possible(self, assumed: Iterable[sp.Basic]) -> None:
        """Refuse a transform that takes for granted what these facts deny."""
        for relation in assumed:
            if any(strict and self.show(gap, "nonpositive") for gap, strict in _gaps(relation)):
                raise UnsupportedError(
                    f"the Legendre transform was found only for {plain(relation)}, which the "
                    "assumptions rule out. Give the parameter a value."
                )

    def _signs(self, expr: sp.Expr, enough: Signs = Signs()) -> Signs:  # noqa: B008
        """The signs that `expr` may have. The search ends once they are among `enough`."""
        possible = _ANY
        for found in self._evidence(expr, enough):
            possible &= found
            if len(possible) < 2 or possible <= enough:
                break
        return possible

    def _evidence(self, expr: sp.Expr, enough: Signs) -> Iterator[Signs]:
        """Sets that hold every sign of `expr`, the cheapest first."""
        yield _by_rules(expr.func(*map(self._abstract, expr.args)) if expr.args else expr)
        if self._nonzero and expr.primitive()[1] in self._nonzero:
            yield _SIGNS["nonzero"]
        for gap, strict in self._gaps if expr.is_Add else ():
            weight, core = next(t for t in gap.args if not t.is_number).as_coeff_Mul()
            ratio = expr.as_coefficients_dict().get(core, 0) / weight
            if ratio and _by_rules(expr / ratio - gap) <= _SIGNS["nonnegative"]:
                yield Signs(int(sp.sign(ratio)) * s for s in _SIGNS[_sign_name(strict)])
        held, met = [], set(expr.free_symbols)
        for symbol, own in self._ways.items():
            if symbol in met:
                held.append(symbol)
                met |= sp.Tuple(*own[0]).free_symbols
        for n, ways in enumerate(islice(product(*(self._ways[s] for s in held)), _MOST_WAYS)):
            choices = (zip(held, values, strict=True) for values in product(*ways))
            cases = [reduce(lambda e, pair: e.xreplace(dict([pair])), c, expr) for c in choices]
            seen = Signs() if n else _sampled_signs(cases[0])  # the first way is the exact range
            if seen >= _SIGNS["nonzero"] or (enough and not seen <= enough):
                return
            for forms in zip(*map(_rewritings, cases), strict=True):
                yield Signs().union(*map(_by_rules, forms))

    def _abstraction(self, node: sp.Basic) -> sp.Basic:
        """`node`, with a symbol of known sign for each sum or parameter whose sign is found."""
        bounded = node.has(*self._ways) or ((self._gaps or self._nonzero) and node.free_symbols)
        if bounded and (isinstance(node, sp.Add | sp.Symbol | sp.log) or node in self._nonzero):
            signs = self._signs(node)
            if (name := next((n for n, s in _SIGNS.items() if s >= signs), None)) is not None:
                return sp.Dummy(**{name: True})
        return node.func(*map(self._abstract, node.args)) if bounded and node.args else node


def lost_conditions(typed: Domain, formulas: sp.Basic, facts: Facts) -> list[sp.Basic]:
    """Those of the `typed` tests that follow neither from `facts` nor from the formulas' domain."""
    integrands = (each.function for each in formulas.atoms(sp.Integral))
    shown = [case for each in domain_in(sp.Tuple(formulas, *integrands)) for case in _cases(*each)]
    nonzero = (c for t, sign in shown if sign != "nonnegative" for c in _cases(t, "nonzero"))
    known = facts.given(*starmap(_relation, nonzero))

    def follows(test: sp.Expr, sign: Sign) -> bool:
        # Inequalities from different layers may exclude one another, so each is taken alone.
        return known.show(test, sign) or any(
            (own in (sign, "positive") and known.show(test / other, "positive"))
            or Facts([_relation(other, own)]).show(test, sign)
            for other, own in shown
        )

    return [_relation(*each) for each in typed if not all(starmap(follows, _cases(*each)))]


def _cases(test: sp.Expr, sign: Sign) -> Domain:
    """Simpler tests that together imply one: those of each case, or of each factor's base."""
    if test.is_Piecewise:
        return [each for case in test.args for each in _cases(case.expr, sign)]
    if sign == "nonzero" and (test.is_Mul or test.is_Pow):
        return [
            each
            for part in (test.args if test.is_Mul else [test.base])
            for each in _cases(part, sign)
        ]
    return [(test, sign)]


def _relation(test: sp.Expr, sign: Sign) -> sp.Basic:
    return _RELATIONS[sign](test, 0, evaluate=False)


def _sign_name(strict: bool) -> Sign:
    return "positive" if strict else "nonnegative"


def _gaps(relation: sp.Basic) -> list[Bound]:
    """What a relation says to be positive, or not negative."""
    if isinstance(relation, sp.Eq):
        return [(_real(side * (relation.lhs - relation.rhs)), False) for side in (1, -1)]
    if not isinstance(relation, sp.Gt | sp.Ge | sp.Lt | sp.Le):
        return []
    return [(_real(relation.gts - relation.lts), isinstance(relation, sp.Gt | sp.Lt))]


def _ways(bounds: Mapping[int, Bound]) -> list[list[sp.Expr]]:
    """Ways of covering a range, each by a few formulas. Key 1 is the lower bound, -1 the upper."""
    ways = [
        [edge + side * sp.Dummy(**{_sign_name(strict): True})]
        for side, (edge, strict) in bounds.items()
    ]
    if len(bounds) == 2:
        t, closed = sp.Dummy(positive=True), [e for e, strict in bounds.values() if not strict]
        ways.insert(0, [(bounds[1][0] + bounds[-1][0] * t) / (1 + t), *closed])
    return ways


def _real(expr: sp.Expr) -> sp.Expr:
    """`expr` with a real symbol for each parameter, unspecified function and integral."""
    parts = expr.atoms(sp.Symbol, AppliedUndef, sp.Integral, sp.Derivative, sp.Subs)
    return expr.xreplace({e: _real_symbol(e) for e in parts if not (e.is_Symbol and e.is_real)})


@lru_cache(maxsize=4096)
def _real_symbol(part: sp.Expr) -> sp.Symbol:
    return sp.Dummy(real=True)


def _sampled_signs(expr: sp.Expr) -> Signs:
    """Signs that `expr` is seen to take. They only cut short a search that must fail."""
    sample = points(expr.free_symbols, 6, signed=True)
    allowed = ({s: abs(v) if s.is_nonnegative else v for s, v in each.items()} for each in sample)
    found = (value(expr, each) for each in allowed)
    return Signs(int(sp.sign(v)) for v in found if v is not None and v.is_real and abs(v) > 1e-30)


def _rewritings(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Equal forms of `expr`, in one of which its sign may be plain."""
    yield expr
    yield reduced(expr)
    yield expand(expr)
    for functions in ((sp.tanh,), (sp.sinh, sp.cosh, sp.tanh)):
        yield reduced(expr.rewrite(*functions, sp.exp)) if expr.has(*functions) else expr


def _by_rules(expr: sp.Expr) -> Signs:
    """The signs that sympy's rules leave open."""
    return _ANY.intersection(*(s for name, s in _SIGNS.items() if getattr(expr, f"is_{name}")))
