"""Claims that turn on a constant which a few floating digits get wrong.

The verdicts follow from acosh(1 + d) ~ acos(1 - d) ~ sqrt(2 d), log(1 + d) = d - d^2/2 + ..., and
J_0's first zero, 2.40482555769577276862... Each line is: verdict | claim | assumptions.
"""

import pytest

import symvar

IDENTITIES = """
refuted | sinh(acosh(1.000001)) = 0
refuted | floor(10^15*acos(1 - 10^(-30))) = 0
proved | floor(10^15*acos(1 - 10^(-30))) = 1
refuted | sinh(acosh(x)) = 0 | x = 1.000001
refuted | floor(10^15*acos(x)) = 0 | x = 1 - 10^(-30)
refuted | x*sign(acosh(1 + 10^(-40))) = 0
proved | sign(log(1 + 10^(-60))) = 1
proved | sign(log(1 + 10^(-60)) - 10^(-60)) = -1
proved | sign(J_0(2.40482555769577276)) = 1
proved | sign(J_0(2.40482555769577277)) = -1
proved | floor(exp(-10^(-200))) = 0
proved | ceiling(cosh(10^(-100))) = 2
refuted | max(0, acos(1 - 10^(-30))) = 0
refuted | max(x, acosh(1 + 10^(-30))) = x | x > 0
refuted | piecewise((1, acosh(1.000001) > 0), (2, otherwise)) = 2
refuted | piecewise((1, acosh(x) > 0), (2, otherwise)) = 2 | x = 1.000001
refuted | abs(x*acos(1 - 10^(-30))) = 0
refuted | abs(x) = x | x > -acosh(1 + 10^(-30))
refuted | sqrt(x^2) = x | x > log(1 - 10^(-60))
refuted | n = 2 | n integer; 10^15*acos(1 - 10^(-30)) - 1 < n < 3
agrees | n = 2 | n integer; 10^15*acos(1 - 10^(-30)) < n < 3
refuted | x = 0 | x*acosh(1.000001) = 1
refuted | integral(1, x, 0, acosh(1.000001)) = 0
refuted | d/dx(sin(x*acosh(1.000001))) = 0
refuted | sinh(acosh(1.000001) + eps) = O(eps)
refuted | sin(x) = x | 0 < x < acos(1 - 10^(-30))
proved | abs(x) = x | x > sin(1)^2 + cos(1)^2 - 1
refuted | n = 4 | n integer; log(8)/log(2) <= n < 5
refuted | sign(x) = 1 | x >= sin(1)^2 + cos(1)^2 - 1
proved | sin(x) = x + O(x^3) | x > atan(1/2) + atan(1/3) - pi/4
proved | integral(abs(x) + abs(x - sin(1)^2 - cos(1)^2 + 1), x, -1, 1) = 2
"""

INEQUALITIES = """
proved | acosh(1.000001) > 0
refuted | sinh(acosh(1.000001)) <= 0
refuted | sinh(acosh(x)) <= 0 | 1 <= x <= 1.000001
proved | log(1 + 10^(-60)) < 10^(-60)
refuted | x >= acos(1 - 10^(-30)) | x > 0
proved | x > 0 | x >= acos(1 - 10^(-30))
refuted | floor(10^15*acos(x)) <= 0 | 1 - 10^(-30) <= x <= 1
refuted | min(1, acosh(1 + 10^(-30))) <= 0
proved | n >= 0 | n integer; n >= atan(1/2) + atan(1/3) - pi/4
refuted | n > 1 | n integer; n > integral(exp(-t^2), t, 0, 1)
"""

OTHERS = [
    ("agrees", {"value": "sinh(acosh(1.000001))", "printed": "0.0014142"}),
    ("refuted", {"value": "sinh(acosh(1.000001))", "printed": "0.0000"}),
    ("agrees", {"value": "floor(10^15*acos(x))", "table": [["1 - 10^(-30)", "1"]]}),
    ("agrees", {"value": "log(1 + 10^(-60))", "printed": "1.00e-60"}),
    ("refuted", {"identity": "sinh(acosh(a)) = 0", "let": {"a": "1.000001"}}),
    ("refuted", {"solution": "y = sinh(acosh(x))", "solves": "y(1.000001) = 0"}),
    ("proved", {"solution": "y = exp(x*log(1 - 10^(-60)))", "solves": "y(oo) = 0"}),
    ("refuted", {"lagrangian": "y'^2 + sinh(acosh(1.000001))*y", "yields": "y'' = 0"}),
]


def cases():
    for kind, text in (("identity", IDENTITIES), ("inequality", INEQUALITIES)):
        for line in filter(None, text.splitlines()):
            verdict, formula, facts = map(str.strip, [*line.split("|"), ""][:3])
            claim = {kind: formula, "assume": [fact for fact in facts.split(";") if fact]}
            yield pytest.param(verdict, claim, id=line)
    yield from (pytest.param(*case, id=str(case)) for case in OTHERS)


@pytest.mark.parametrize(("expected", "claim"), list(cases()))
def test_verdict(expected, claim):
    (found,) = symvar.check(claim, repairs=False, timeout=60)
    assert found.verdict == expected, found.evidence


@pytest.mark.parametrize("claim", [
    {"identity": "sign(acos(1 - exp(-10^6))) = 0"},
    {"inequality": "acos(1 - exp(-10^6)) <= 0"},
    {"identity": "abs(x) = x", "assume": "x > -acos(1 - exp(-10^6))"},
])  # fmt: skip
def test_a_false_claim_beyond_the_precision_is_not_proved(claim):
    (found,) = symvar.check(claim, repairs=False, timeout=5)
    assert found.verdict in ("undecided", "refuted"), found.evidence
