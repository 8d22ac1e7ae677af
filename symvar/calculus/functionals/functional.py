"""Functionals: integrals and point values of any number of fields, with their admissible set."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import sympy as sp

from symvar.calculus.functionals.numerical.objective import Objective
from symvar.core.precision_lock import exclusive


@exclusive
class Functional(sp.Expr):
    """A sympy expression in integrals and point values of `fields`, which are like y(x).

    `admissible` holds the relations that the fields must meet. An equation in `definitions`
    fixes the auxiliary quantity at the same place in `auxiliaries`, in which `expr` is stationary:
    this is how a Legendre transform with no closed form is kept. `starts` holds, for each
    auxiliary, a value on the branch that is meant.
    """

    is_commutative = True
    is_number = False

    def __new__(
        cls,
        expr: sp.Expr,
        fields: Iterable[sp.Expr],
        admissible: Iterable[sp.Basic] = (),
        auxiliaries: Iterable[sp.Expr] = (),
        definitions: Iterable[sp.Basic] = (),
        starts: Iterable[sp.Expr] = (),
    ) -> "Functional":
        groups = (fields, admissible, auxiliaries, definitions, starts)
        parts = [sp.Tuple(*(sp.sympify(e, strict=True) for e in group)) for group in groups]
        return sp.Expr.__new__(cls, sp.sympify(expr, strict=True), *parts)

    @property
    def expr(self) -> sp.Expr:
        """The functional as an ordinary expression."""
        return self.args[0]

    @property
    def fields(self) -> tuple[sp.Expr, ...]:
        return self.args[1].args

    @property
    def admissible(self) -> tuple[sp.Basic, ...]:
        return self.args[2].args

    @property
    def auxiliaries(self) -> tuple[sp.Expr, ...]:
        return self.args[3].args

    @property
    def definitions(self) -> tuple[sp.Basic, ...]:
        return self.args[4].args

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return self.expr.free_symbols

    def lambdify(
        self,
        trial: Any,
        coefficients: Sequence[sp.Symbol | str] | None = None,
        backend: Literal["numpy", "mpmath"] = "numpy",
        digits: int | None = None,
    ) -> Objective:
        """The functional at `trial` as a function of its coefficients, with gradient and Hessian.

        `trial` is an expression or text, or one for each field. `coefficients` defaults to its
        free symbols in natural order. `digits` defaults to 12 for numpy and 30 for mpmath.
        Admissibility is not checked.
        """
        residuals = (each.lhs - each.rhs for each in self.definitions)
        laws = tuple(zip(self.auxiliaries, residuals, self.args[5], strict=True))
        return Objective(self.expr, self.fields, laws, trial, coefficients, backend, digits)

    def doit(self, **hints: Any) -> sp.Expr:
        return self if self.auxiliaries else self.expr.doit(**hints)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        # With a function in place of its field it is a functional no longer.
        if not self.auxiliaries and any(old in (field, field.func) for field in self.fields):
            return self.expr.subs(old, new)
        return None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.func(self.expr.diff(symbol), *self.args[1:])

    def _sympystr(self, printer: Any) -> str:
        return self._printed(printer, "({})")

    def _latex(self, printer: Any) -> str:
        return self._printed(printer, r"\left({}\right)")

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.expr)

    def _printed(self, printer: Any, brackets: str) -> str:
        text = printer._print(self.expr)
        return brackets.format(text) if printer._print_level > 1 else text


def equal(left: sp.Expr, right: sp.Expr) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)
