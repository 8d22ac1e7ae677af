"""The check that a self-adjoint form and its potentials belong to its canonical equations."""

from collections.abc import Iterator

import sympy as sp

from symvar.algebra.identities import is_identity
from symvar.algebra.jets import carried_out, partial
from symvar.algebra.removable_singularities import continuity_tests
from symvar.core.errors import Unproved
from symvar.model.canonical_equations import Canonical
from symvar.model.requirements import Requirement


def check_form(canonical: Canonical, lagrangian: sp.Expr | None) -> list[Requirement]:
    """Raises `Unproved` unless the identities of `Form` and `Coefficients` hold.

    A typed `lagrangian` must be the form's, but for a derivative that ends up at the ends.
    Returns the requirements under which the weight and the potentials do not jump.
    """
    if not all(map(is_identity, (*_identities(canonical), *_same_action(canonical, lagrangian)))):
        raise Unproved("the functional could not be shown to belong to the equation")
    form, found = canonical.form, []
    for index, (layer, scaled) in enumerate(zip(form.layers, canonical.layers, strict=True)):
        tests = continuity_tests(scaled.weight, form.x)
        potentials = sp.Tuple(layer.potential, form.kirchhoff, *(e.potential for e in form.ends))
        for angle in potentials.atoms(sp.atan, sp.acot, sp.atan2):
            tests |= continuity_tests(angle, form.y)
        found += [Requirement(test, "nonzero", index, test, strict=True) for test in tests]
    return found


def _identities(canonical: Canonical) -> Iterator[sp.Expr]:
    form = canonical.form
    x, y, k = form.x, form.y, form.k
    yield partial(form.kirchhoff, y) - k
    for index, (layer, scaled) in enumerate(zip(form.layers, canonical.layers, strict=True)):
        yield partial(layer.potential, y) - k * layer.g
        yield scaled.weight * scaled.stiffness - layer.p
        yield scaled.weight * scaled.drift - scaled.vanishing * partial(scaled.weight, x)
        yield scaled.weight * scaled.source - scaled.vanishing * layer.g
        if index:
            yield layer.left - form.layers[index - 1].right
            yield (scaled.weight - canonical.layers[index - 1].weight).subs(x, layer.left)
    for end, point, normal in zip(form.ends, canonical.first_order.ends, (-1, 1), strict=True):
        yield from (end.point - point, sp.S(end.normal - normal))
        yield partial(end.potential, y) - k * end.law
        yield end.law if end.kind != "flux" else sp.S.Zero


def _same_action(canonical: Canonical, lagrangian: sp.Expr | None) -> Iterator[sp.Expr]:
    form, (x, _, dy, _, _) = canonical.form, canonical.symbols
    for index, layer in enumerate(form.layers if lagrangian is not None else ()):
        typed = carried_out(canonical.first_order.in_layer(lagrangian, index), x)
        gap = typed - layer.p * (form.k * dy) ** 2 / 2 - layer.potential
        yield partial(partial(gap, dy), dy) if not is_identity(partial(gap, dy)) else gap
