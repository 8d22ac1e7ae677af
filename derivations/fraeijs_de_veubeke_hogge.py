"""Fraeijs de Veubeke and Hogge, "Dual analysis for heat conduction problems by finite elements".

The principles, the bounds and the two heat-flow elements are derived afresh, and the printed
formulas are checked against them. A label such as 24 is the paper's equation, and II or III its
appendix. The paper gives too little data for Examples 1 to 3, so stand-ins are run for them.
"""

from itertools import pairwise, product

import sympy as sp
from fraeijs_de_veubeke_hogge_examples import brackets, tube

import symvar
from symvar import Claim, dual_elements, variations

x, y, s, k_x, k_y = sp.symbols("x y s k_x k_y")
CORNERS = [sp.symbols(f"x_{i} y_{i}") for i in (1, 2, 3)]
EDGES = list(pairwise([*CORNERS, CORNERS[0]]))
FILMS = sp.symbols("H_12 H_23 H_31")  # h L on each edge


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def principles():
    """Equations 1 to 28, for the conductivity [[a, b], [b, c]] and the given outward flux g."""
    heading("The principles")
    parts = ["S_1", "S_2", "S_3"]
    D = variations.Region("D", "x y", boundary=parts)

    def functional(convection):
        return variations.functional(
            "integral((a*(dT/dx)^2 + 2*b*(dT/dx)*(dT/dy) + c*(dT/dy)^2)/2 - Q*T, D)"
            f" + integral(g*T, S_2) + integral(h*(T - T_e)^2/2, {convection})",
            "T(x, y)",
            "T = T_e on S_1",
            functions=["Q(x, y)", "g(x, y)", "T_e(x, y)"],
            region=D,
        )

    primal = functional("S_3")
    chain = variations.chain(primal, sign=-1, assume=["a > 0", "c > 0", "a*c > b^2", "h > 0"])
    print(chain)

    def flat(formula):
        """In plain symbols: dT/dx is T_x, and an integral over S_1 is S_1 times its integrand."""
        if isinstance(formula, sp.Eq):
            formula = formula.lhs - formula.rhs
        for integral in formula.atoms(type(D.integral(x))):
            part = [name for name in parts if integral == D.integral(integral.function, name)]
            formula = formula.subs(integral, sp.Symbol((*part, "D")[0]) * integral.function)
        names = {f: f.name for f in formula.atoms(sp.core.function.AppliedUndef)}
        for d in formula.atoms(sp.Derivative):
            names[d] = d.expr.name + "_" * ("_" not in d.expr.name) + "".join(map(str, d.variables))
        return formula.xreplace({old: sp.Symbol(name) for old, name in names.items()})

    def natural(varied, part):
        return [flat(each.relation) for each in varied.natural_conditions if str(each.part) == part]

    first, third = variations.vary(primal), variations.vary(chain.reciprocal)
    misplaced = variations.vary(functional("S_2"))
    I, W, two_field, by_parts, G = (
        flat(each.expr)
        for each in (primal, chain.reciprocal, chain.two_field, chain.by_parts, chain.complementary)
    )
    names = {
        "F": "(c*q_x^2 - 2*b*q_x*q_y + a*q_y^2)/(2*(a*c - b^2))",  # r q q / 2
        "u": "T_x + (c*q_x - b*q_y)/(a*c - b^2)",  # with v, the left side of 14
        "v": "T_y + (a*q_y - b*q_x)/(a*c - b^2)",
        "f": "n_x*q_x + n_y*q_y",
        "m": "n_x*lambda_x + n_y*lambda_y",
        "w": "n_x*(a*T_x + b*T_y) + n_y*(b*T_x + c*T_y)",
        "V": "h*(T - T_e)^2/2",
    }

    def same(label, derived, printed):
        return Claim(
            label, identity=(derived, printed), let=names, assume=["a > 0", "c > 0", "h > 0"]
        )

    T, T_e, Q, g, q_xx, q_yy, q_x, q_y, n_x, n_y = sp.symbols("T T_e Q g q_xx q_yy q_x q_y n_x n_y")
    balanced = {q_xx: Q - q_yy, g: n_x * q_x + n_y * q_y}
    inside_23 = "D*(T*(q_xx + q_yy - Q) - F) - S_1*f*T_e"
    return chain, [
        same("1", natural(misplaced, "S_2")[0], "w + g"),
        same("1 mended, and 4", natural(first, "S_2")[0], "w + g"),
        same("3", -flat(first.equations[0]), "a*T_xx + c*T_yy + Q"),
        same("3 mended", -flat(first.equations[0]), "a*T_xx + 2*b*T_xy + c*T_yy + Q"),
        same("5 mended", natural(first, "S_3")[0], "w + h*(T - T_e)"),
        same("6 mended", flat(chain.laws[0]), "q_x + a*T_x + b*T_y"),
        same("14", -flat(third.equations[3]), "u"),
        same(
            "16, with 11, 12 and 15 mended",
            W,
            "D*(F - lambda_x*u - lambda_y*v - Q*T) + S_1*mu*(T - T_e) + S_2*g*T + S_3*V",
        ),
        same(
            "17", flat(third.equations[1]), "(c*(q_x - lambda_x) - b*(q_y - lambda_y))/(a*c - b^2)"
        ),
        same("18", flat(third.equations[0]), "lambda_xx + lambda_yy - Q"),
        same("19", natural(third, "S_1")[0], "-m + mu"),
        same("20", natural(third, "S_2")[0], "-m + g"),
        same("21", natural(third, "S_3")[0], "-m + h*(T - T_e)"),
        same(
            "22 mended",
            two_field,
            "-D*(q_x*T_x + q_y*T_y + F + Q*T) + S_1*f*(T - T_e) + S_2*g*T + S_3*V",
        ),
        same("23", by_parts, f"{inside_23} + S_1*(g - f)*T + S_2*(V - f*T)"),
        same("23 mended", by_parts, f"{inside_23} + S_2*(g - f)*T + S_3*(V - f*T)"),
        same("24", -G, "D*F + S_1*f*T_e + S_1*(f^2/(2*h) + f*T_e)"),
        same("24 mended", -G, "D*F + S_1*f*T_e + S_3*(f^2/(2*h) + f*T_e)"),
        same("25, 26 and 28 mended", -G, "(D*F + S_3*f^2/(2*h)) + (S_1 + S_3)*T_e*f"),
        # 22 and 23 are equal, so for admissible fields I + J is the sum of these two squares.
        same(
            "27 is above 22",
            (I - two_field).subs(T_e, T),
            "D*(a*u^2 + 2*b*u*v + c*v^2)/2",
        ),
        same(
            "23 is above minus 28", (by_parts - G).subs(balanced), "S_3*(f - h*(T - T_e))^2/(2*h)"
        ),
    ]


def over_triangle(density, corners):
    """The integral of a polynomial in x and y."""
    u, v = sp.symbols("u v")
    first, second, third = map(sp.Matrix, corners)
    sides = sp.Matrix.hstack(second - first, third - first)
    place = dict(zip((x, y), first + sides * sp.Matrix([u, v]), strict=True))
    terms = sp.Poly(sp.S(density).xreplace(place), u, v).terms()
    return sides.det() * sum(
        c / ((i + j + 2) * (i + j + 1) * sp.binomial(i + j, i)) for (i, j), c in terms
    )


def along(edge):
    """The point at the share s of an edge, and the outward normal times the length."""
    (xi, yi), (xj, yj) = edge
    return {x: xi + (xj - xi) * s, y: yi + (yj - yi) * s}, sp.Matrix([yj - yi, xi - xj])


def bounds():
    """Appendix I."""
    heading("Appendix I. The bounds")
    # 58, for any quadratic temperature and any linear flow on one triangle.
    corners = [(0, 0), (4, 0), (0, 3)]
    T = sp.Matrix(sp.symbols("t_:6")).dot([1, x, y, x**2, x * y, y**2])
    flow = sp.Matrix(2, 3, sp.symbols("p_:6")) * sp.Matrix([1, x, y])
    k = sp.diag(k_x, k_y)
    field = -k * sp.Matrix([T.diff(x), T.diff(y)])
    left = over_triangle((k.inv() * field).dot(flow), corners)
    right = over_triangle(T * (flow[0].diff(x) + flow[1].diff(y)), corners)
    for edge, film in zip(pairwise([*corners, corners[0]]), FILMS, strict=True):
        point, normal = along(edge)
        own, other = (normal.dot(q.subs(point)) for q in (field, flow))
        left += sp.Poly(own * other / film, s).integrate().eval(1)
        right -= sp.Poly((T.subs(point) - own / film) * other, s).integrate().eval(1)

    # By 58, C is orthogonal to H. Each is the part that the elements span and the rest. In each of
    # these four parts c_0 and h_0 span a plane at most, so eight orthonormal axes lose nothing.
    c_0, h_0, free = (sp.Matrix(sp.symbols(f"{name}_1:9")) for name in ("c", "h", "z"))
    C, H, C_n, H_n = range(4), range(4, 8), range(2), range(4, 6)

    def member(space):
        return sp.Matrix([free[i] if i in space else 0 for i in range(8)])

    def best(start, space, other):
        trial, unknowns = start + member(space), [free[i] for i in space]
        energy = trial.dot(trial) / 2 - trial.dot(other)  # 68 or 69
        return trial.subs(sp.solve([energy.diff(z) for z in unknowns], unknowns))

    def square(vector):
        return vector.dot(vector)

    c, h = member(C), member(H)
    true = (c_0 + c).subs(sp.solve(c_0 + c - h_0 - h, list(free)))
    c_best, h_best = best(c_0, C_n, h_0), best(h_0, H_n, c_0)
    heat_alone, temperatures_alone = dict.fromkeys(c_0, 0), dict.fromkeys(h_0, 0)
    rho = square(c_0 + c - h_0) + square(h_0 + h - c_0) - square(h_0 - c_0)
    identities = {
        "58": (left, right),
        "66": (c_0.dot(h_0), c_0.dot(h) + c.dot(h_0)),
        "after 67": (square(c_0 + c - h_0 - h), rho),
        "71": ((c_best - c_0).dot(c_best - h_0), 0),
        "72": ((h_best - c_0).dot(h_best - h_0), 0),
        "73": ((true - c_0).dot(true - h_0), 0),
        # Each inequality holds because its two sides differ by a square.
        "76, left": ((true - c_best).dot(h_0 - c_0), square(true - c_best)),
        "76, right": ((h_best - true).dot(h_0 - c_0), square(true - h_best)),
        "superposition": (
            square(true),
            square(true.subs(heat_alone)) + square(true.subs(temperatures_alone)),
        ),
    }
    for step, loading, below, above in (
        ("first step", heat_alone, c_best, h_best),
        ("second step", temperatures_alone, h_best, c_best),
    ):
        for side, low, high in (("lower", below, true), ("upper", true, above)):
            sides = square(high) - square(low), square(high - low)
            identities[f"{step}, {side} bound"] = tuple(each.subs(loading) for each in sides)
    print(f"In orthonormal axes the true flow is {list(true)},")
    print(f"the temperature model's {list(c_best)},\nand the heat-flow model's {list(h_best)}.")
    return [Claim(label, identity=sides) for label, sides in identities.items()]


def element(degree):
    films = [
        film / sp.sqrt((xj - xi) ** 2 + (yj - yi) ** 2)
        for film, ((xi, yi), (xj, yj)) in zip(FILMS, EDGES, strict=True)
    ]
    return dual_elements.heat_flow_element(degree, CORNERS, [k_x, k_y], films)


def printed_B(edge):
    (xi, yi), (xj, yj) = edge
    xij, yji = xi - xj, yj - yi
    return sp.Matrix([[yji, xij, a * xij, b * yji, a * yji - b * xij] for a, b in edge]) / 2


def printed_Rc():
    """The lower triangle, as Appendix III gives it, and R54 mended."""
    total, mended = sp.zeros(5), 0
    for film, ((xi, yi), (xj, yj)) in zip(FILMS, EDGES, strict=True):
        xij, yji, sx, sy = xi - xj, yj - yi, xi + xj, yi + yj
        xx, yy = xi**2 + xi * xj + xj**2, yi**2 + yi * yj + yj**2
        xy = 2 * xi * yi + xi * yj + xj * yi + 2 * xj * yj
        rows = [
            [yji**2],
            [xij * yji, xij**2],
            [sx * xij * yji / 2, sx * xij**2 / 2, xx * xij**2 / 3],
            [sy * yji**2 / 2, sy * xij * yji / 2, xy * xij * yji / 6, yy * yji**2 / 3],
            [
                (sx * yji**2 - sy * xij * yji) / 2,
                (sx * xij * yji - sy * xij**2) / 2,
                (2 * xx * xij * yji - xy * xij**2) / 6,
                (xy * yji**2 - (2 * yi**2 + yi * yj + yj**2) * xij * yji) / 6,
                (yy * xij**2 + xx * yji**2 - xy * xij * yji) / 3,
            ],
        ]
        total += symmetric(rows) / film
        mended += (xy * yji**2 - 2 * yy * xij * yji) / (6 * film)
    return total, mended


def symmetric(rows):
    return sp.Matrix(len(rows), len(rows), lambda i, j: rows[max(i, j)][min(i, j)])


def entries(name, derived, printed, is_symmetric=False):
    printed = sp.Matrix(printed)
    return [
        Claim(
            f"{name}{i + 1}{j + 1 if derived.cols > 1 else ''}",
            identity=(derived[i, j], printed[i, j]),
        )
        for i, j in product(*map(range, derived.shape))
        if j <= i or not is_symmetric
    ]


def appendices():
    """Appendices II and III, entry by entry. f and b are taken times the length of the edge."""
    heading("Appendices II and III. The elements")
    constant, linear = element(0), element(1)
    print(f"M =\n{sp.pretty(linear.M, use_unicode=False)}\n")
    bubbles = [
        dual_elements.heat_flow_element(degree, [(0, 0), (4, 0), (0, 3)]).bubbles.cols
        for degree in range(4)
    ]
    print(f"The elements of degrees 0 to 3 have {bubbles} bubble modes.")

    (xi, yi), (xj, yj) = EDGES[0]
    xij, yji, (point, _) = xi - xj, yj - yi, along(EDGES[0])
    f_0, f_1 = (each.B[: len(each.shapes), :].T * each.shapes for each in (constant, linear))  # 35
    G = sp.Matrix([[xij, -yji], [yji / (xij**2 + yji**2), xij / (xij**2 + yji**2)]])
    A, Sx, Sy, Ix, Iy, Jxy = (over_triangle(m, CORNERS) for m in (1, x, y, x**2, y**2, x * y))
    R = symmetric(
        [
            [A / k_x],
            [0, A / k_y],
            [0, Sx / k_y, Ix / k_y],
            [Sy / k_x, 0, 0, Iy / k_x],
            [Sx / k_x, -Sy / k_y, -Jxy / k_y, Jxy / k_x, Ix / k_x + Iy / k_y],
        ]
    )
    Rc, R54 = printed_Rc()
    f = sp.Matrix([yji, xij, x * xij, y * yji, x * yji - y * xij]).subs(point)
    claims = [
        *entries("II f", f_0, [yi - yj, xij]),
        Claim("II f1 mended", identity=(f_0[0], yji)),
        *entries("II G f", G * f_0, [0, constant.shapes[0]]),
        *entries("II B", constant.B, [[b[1] - a[1], a[0] - b[0]] for a, b in EDGES]),
        *entries("II R", constant.R, sp.diag(A / k_x, A / k_y), True),
        # The first entry is printed with y_ii, which is zero.
        *entries("II Rc", constant.Rc, symmetric([[0], [Rc[1, 0], Rc[1, 1]]]), True),
        Claim("II Rc11 mended", identity=(constant.Rc[0, 0], Rc[0, 0])),
        *entries("III M", linear.M, [[1, 0, 0, y, x], [0, 1, x, 0, -y]]),
        *entries("III f", f_1, f),
        *entries("III b", linear.shapes, (sp.Matrix([x - xj, xi - x]) * 2 / xij).subs(point)),
        *entries("III B", linear.B, sp.Matrix.vstack(*map(printed_B, EDGES))),
        *entries("III R", linear.R, R, True),
        *entries("III Rc", linear.Rc, Rc, True),
        Claim("III Rc54 mended", identity=(linear.Rc[4, 3], R54)),
    ]
    return linear, bubbles, claims


def main():
    chain, claims = principles()
    claims += bounds()
    linear, bubbles, more = appendices()

    heading("Example 4. The tube, reconstructed")
    R = linear.R.subs({k_x: 1, k_y: 1})
    derived, misprinted = (
        sp.lambdify([CORNERS, FILMS], [linear.B, R + Rc], cse=True)
        for Rc in (linear.Rc, printed_Rc()[0])
    )
    body, table, by_matrices, figures = tube(derived, misprinted)
    heading("Brackets to 1e-6")
    results = brackets(body)

    heading("The paper, checked")
    verdicts = symvar.check([*claims, *more, *figures], repairs=False)
    for verdict in verdicts:
        print(verdict if verdict.verdict != "proved" else f"{verdict.label}: proved")
    return {
        "chain": chain,
        "bubbles": bubbles,
        "table": table,
        "by_matrices": by_matrices,
        "brackets": results,
        "verdicts": verdicts,
    }


if __name__ == "__main__":
    main()
