"""Put assumed equations to use: y(0) = 0, y'' = -y, or J_0(k) = 0 for an eigenvalue k."""

import sympy as sp

from symvar.algebra.polynomials import linear_parts
from symvar.claims.formulas.domain import Domain, excess
from symvar.claims.formulas.jets_and_derivatives import (
    Everywhere,
    Jet,
    as_function,
    jet,
    linear_in,
    ordered,
    put,
    put_functions,
)
from symvar.claims.prove.sign_by_subdivision import is_nonzero, is_positive

Rules = list[tuple[sp.Expr, sp.Expr, bool]]  # a call, its value, and whether at every argument


def apply_equations(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """An equal formula, from which each assumed equation has removed one call if it can."""
    rules: Rules = []
    for fact in domain.others:
        if isinstance(fact, sp.Eq):
            gap = _apply_rules(fact.lhs - fact.rhs, rules, domain)
            calls = sorted(ordered(gap.atoms(Jet)), key=lambda c: (-sum(c.orders), c != fact.lhs))
            for call in calls if fact.has(Jet) else ordered(gap.atoms(sp.Function)):
                parts = linear_in(gap, call)
                if parts and is_nonzero(parts[0], domain):
                    is_general = isinstance(fact, Everywhere) and all(
                        a.is_Symbol for a in call.args
                    )
                    rules.append((call, -parts[1] / parts[0], is_general))
                    break
    return _apply_rules(expr, rules, domain)


def _apply_rules(expr: sp.Expr, rules: Rules, domain: Domain) -> sp.Expr:
    """`expr` with the rules put in. One such as y''(x) = -y(x) also gives higher derivatives."""
    general = [(head, value) for head, value, is_general in rules if is_general]
    for _ in range(30):
        moves = {head: value for head, value, _ in rules if expr.has(head)}
        for call in expr.atoms(Jet) - moves.keys():
            for head, value in general:
                if call.stem == head.stem and len(call.args) == len(head.args):
                    more = tuple(n - m for n, m in zip(call.orders, head.orders, strict=True))
                    if min(more) >= 0 and _reaches(head, call, expr, domain):
                        body = {"": as_function(head.args, value)}
                        moves[call] = put_functions(jet("", more)(*call.args), body)
        if not moves:
            break
        expr = put(expr, moves)
    return expr


def _reaches(head: Jet, call: Jet, expr: sp.Expr, domain: Domain) -> bool:
    """Whether the variables of integration in `call` stay where the rule for `head` is assumed."""
    if call.args == head.args:
        return True
    if not all(argument.is_Dummy for argument in call.args):
        return False
    moves = dict(zip(head.args, call.args, strict=True))
    limits = [limit for i in expr.atoms(sp.Integral) for limit in i.limits if len(limit) == 3]
    for fact in domain.facts:
        if fact.has(*head.args) and not fact.has(Jet):
            if not (found := excess(fact)):
                return False
            gaps = [put(found[0], moves)]
            for t, *ends in limits:  # what is linear along a path is least at an end
                if all(linear_parts(gap, t) for gap in gaps):
                    gaps = list({put(gap, {t: end}) for gap in gaps for end in ends})
            if not all(gap == sp.oo or is_positive(gap, domain, strict=False) for gap in gaps):
                return False
    return True
