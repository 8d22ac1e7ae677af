"""Time the non-convex certificate against the convex one.

    python benchmarks/nonconvex.py

The first table puts one trial function of one convex problem through both proofs, so its size and
digits are the same. The second times all of `symvar.solve` on a problem that is not convex, and on
its twin with the source's sign reversed. The solutions differ, so it gives the terms in each.
Times are CPU seconds, each the least of several runs with the caches cleared.
"""

import argparse
from dataclasses import replace
from functools import partial

from solve import timed

import symvar
from symvar.bounds.scalar.certificate import ScalarProblem, certify
from symvar.calculus.second_order.standard_form import standard_form
from symvar.model.statement import statement_of
from symvar.reductions.canonical_scaling import canonical
from symvar.search.collocation.adaptive_solve import refine
from symvar.search.scalar.starts import solutions

# An equation, which is convex with a minus for {sign}; the value on the wall; and a guess.
PROBLEMS = [
    ("y'' {sign} exp(y)/2 = 0", 0, None),
    ("y'' + y'/x {sign} exp(y) = 0", 0, None),
    ("y'' + 2*y'/x {sign} 3*exp(y) = 0", 0, None),
    ("y'' + 2*y'/x {sign} y^5 = 0", 0.7, None),
    ("y'' {sign} 100*y = 0", 1, None),
    ("y'' + y'/x {sign} 1.9999*exp(y) = 0", 0, None),
    ("y'' + y'/x {sign} exp(y) = 0", 0, "4*(1 - x^2)"),
]


def stated(equation, wall):
    return symvar.Problem(equation, "y'(0) = 0", f"y(1) = {wall}")


def terms(spline):
    return len(spline.panels) * (spline.degree + 1)


def proof(checked, found, spline, digits, convex):
    """Each run starts with no ranges remembered."""
    certificate = certify(replace(checked, _ranges={}), spline, found.sizes, digits, convex)
    if not certificate.proof.error < found.sizes[0] / 10 ** (digits - 6):
        raise RuntimeError("a proof fell short of the digits")


def proofs(digit_counts, repeats):
    print("| Problem | Digits | Terms | Convex proof (s) | Non-convex proof (s) | Ratio |")
    print("|---|---|---|---|---|---|")
    for digits in digit_counts:
        for template, wall, _ in PROBLEMS[:5]:
            equation = template.format(sign="-")
            problem = stated(equation, wall)
            system = canonical(standard_form(problem))
            checked = ScalarProblem.check(statement_of(problem), system)
            found, spline, _ = refine(next(solutions(system, None)), digits + 6)
            convex, other = (
                timed(partial(proof, checked, found, spline, digits + 6, way), repeats)[0]
                for way in (True, False)
            )
            print(
                f"| `{equation}` | {digits} | {terms(spline)} | {convex:.3f} | {other:.3f} "
                f"| {other / convex:.1f} |",
                flush=True,
            )


def solved(equation, wall, digits, guess):
    solution = symvar.solve(stated(equation, wall), digits=digits, at=[0], guess=guess)
    if solution.status != "certified":
        raise RuntimeError(f"{equation} was not certified")
    return solution


def twins(digit_counts, repeats):
    print("| Problem | Morse index | Digits | Terms | Twin's terms | Time (s) | Twin (s) | Ratio |")
    print("|---|---|---|---|---|---|---|---|")
    for digits in digit_counts:
        for template, wall, guess in PROBLEMS:
            equation = template.format(sign="+")
            ours, solution = timed(partial(solved, equation, wall, digits, guess), repeats)
            convex, twin = timed(
                partial(solved, template.format(sign="-"), wall, digits, None), repeats
            )
            if solution.dual is not None or twin.dual is None:
                raise RuntimeError(f"{equation} and its twin did not take the two proofs")
            sizes = [terms(each._curve.enclosure.spline) for each in (solution, twin)]
            print(
                f"| `{equation}` | {solution.morse_index} | {digits} | {sizes[0]} | {sizes[1]} "
                f"| {ours:.3f} | {convex:.3f} | {ours / convex:.1f} |",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--digits", type=int, nargs="+", default=[15, 40, 100])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    proofs(options.digits, options.repeats)
    print()
    twins(options.digits, options.repeats)


if __name__ == "__main__":
    main()
