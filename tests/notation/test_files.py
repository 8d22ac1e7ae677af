import pytest
import sympy as sp

from symvar import InputError, Problem

CLEAN = """\
equation = "theta'' = N^2*theta - 1"   # a fin, at 20 °C
conditions = ["theta'(0) = 0", "theta(1) = 1"]
[let]
N = 0.1234567890123456789012345
"""
N = sp.Rational(1234567890123456789012345, 10**25)
EXPECTED = Problem("theta'' = N^2*theta - 1", "theta'(0) = 0", "theta(1) = 1", let={"N": N})


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        path = tmp_path / "problem.toml"
        path.write_bytes(text.encode(encoding))
        return Problem.from_file(path, **overrides)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings(load, encoding, newline):
    assert load(CLEAN.replace("\n", newline), encoding) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("equation", "Equation"),
        ("[let]", "[LET]"),
        (" ", "\xa0"),
        ("theta'' = N^2*theta - 1", "θ’’ = N²θ − 1"),
        ('"theta(1) = 1"', "“theta(1) = 1”"),
        ("theta'' = N^2*theta - 1", r"\frac{d^2\theta}{dx^2} = \left(N^2\right)\times\theta - 1"),
        ("theta'' = N^2*theta - 1", r"\\theta'' = N^2\\theta - 1"),
        ("theta'' = N^2*theta - 1", r"\theta'' = N^2\theta - 1"),
        ("theta'' = N^2*theta - 1", r"\u03b8''\t= N^2*theta\n- 1"),
    ],
)
def test_files_as_people_save_them(load, old, new):
    assert load(CLEAN.replace(old, new)) == EXPECTED


def test_rows_of_cases_in_double_quotes(load):
    text = (
        CLEAN.replace("- 1", "- q")
        + r'q = "\begin{cases} 1 & x < 1/2 \\ \nu & x \ge 1/2 \end{cases}"'
    )
    x, q, nu = sp.symbols("x q nu")
    assert load(text).let[q] == sp.Piecewise((1, x < sp.S.Half), (nu, True))


def test_names_keep_their_case_and_can_be_overridden(load):
    text = CLEAN.replace("- 1", "- n*eps") + "n = 2\nε = 3\n"
    n, eps = sp.symbols("n eps")
    assert load(text, let={"eps": 4}).let == {sp.Symbol("N"): N, n: 2, eps: 4}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("conditions", "conditons", "Did you mean conditions"),
        ("0.1234567890123456789012345", "0,5", "line 4: .*decimal comma"),
        ("0.1234567890123456789012345", "1/4", "needs quotes"),
        ("0.1234567890123456789012345", "true", "N.*not True"),
        ("0.1234567890123456789012345", "1e999999999", "limit"),
        ("[let]", "interval = [0,5, 1]\n[let]", "decimal comma"),
        ("N = ", 'var = "x"\nN = ', r"above \[let\]"),
        ("[let]", "#" * 5_000_001, "limit"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals(load, old, new, words):
    with pytest.raises(InputError, match=words):
        load(CLEAN.replace(old, new))


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        Problem.from_file(tmp_path / "absent.toml")


@pytest.mark.parametrize("path", [None, 1, "a\0.toml"])
def test_a_path_must_be_a_name(path):
    with pytest.raises(InputError, match="name of a file"):
        Problem.from_file(path)


def test_bytes_are_no_statement():
    with pytest.raises(InputError, match="not b"):
        Problem(b"y'' = y")
