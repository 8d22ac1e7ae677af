"""A formula as a sum of parts that can be treated one at a time."""

from collections.abc import Iterator, Sequence

import sympy as sp


def summands(f: sp.Expr, variables: Sequence[sp.Symbol]) -> Iterator[sp.Expr]:
    """The terms of `f`, with each factor that is free of the variables multiplied in."""
    for term in sp.Add.make_args(f):
        scale, core = term.as_independent(*variables, as_Add=False)
        if core.is_Add:
            yield from (scale * each for each in summands(core, variables))
        else:
            yield term


def components(
    f: sp.Expr, variables: Sequence[sp.Symbol]
) -> tuple[sp.Expr, list[tuple[list[sp.Symbol], sp.Expr]]]:
    """`f` as a constant and a sum of parts, no two of which share a variable."""
    constant, groups = sp.S.Zero, [([v], sp.S.Zero) for v in variables]
    for whole in sp.Add.make_args(f):
        alone = sum(whole.has(v) for v in variables) < 2
        for term in [whole] if alone else summands(whole, variables):
            met = [group for group in groups if term.has(*group[0])]
            if not met:
                constant += term
                continue
            joined = [v for v in variables if any(v in group[0] for group in met)]
            groups = [group for group in groups if group not in met]
            groups.append((joined, sp.Add(term, *(part for _, part in met))))
    return constant, sorted(groups, key=lambda group: variables.index(group[0][0]))
