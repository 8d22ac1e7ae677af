"""The manual lists every file that a proof can import."""

import ast
import re
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "symvar"


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("symvar."):
            module = ROOT.joinpath(*node.module.split("."))
            inner = [module / name.name for name in node.names] if module.is_dir() else [module]
            yield from (each.with_suffix(".py") for each in inner)


def is_listed(name, rows):
    def matches(part):
        return any(fnmatch(name, pattern) for pattern in re.findall("`(.+?)`", part))

    parts = (row.partition("but not") for row in rows)
    return any(matches(listed) and not matches(left_out) for listed, _, left_out in parts)


def test_all_that_the_certificates_import_is_listed():
    page = (ROOT / "docs" / "certified.md").read_text(encoding="utf-8")
    section = page.partition("## What is trusted")[2].partition("\n## ")[0]
    rows = [line for line in section.splitlines() if line.startswith("|")]
    waiting, seen = (
        [*PACKAGE.glob("bounds/*/certificate.py"), PACKAGE / "model/euler_lagrange.py"],
        set(),
    )
    while waiting:
        if (path := waiting.pop()) not in seen:
            seen.add(path)
            waiting += imported_by(path)
    names = sorted(path.relative_to(PACKAGE).as_posix() for path in seen)
    assert "notation/formulas/reader.py" in names and not is_listed("search/equations.py", rows)
    assert [name for name in names if not is_listed(name, rows)] == []


def test_only_a_certificate_gives_the_status():
    def holds_word(path):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        return any(isinstance(n, ast.Constant) and n.value == "certified" for n in ast.walk(tree))

    assert [p for p in PACKAGE.rglob("*.py") if holds_word(p)] == [
        PACKAGE / "bounds/certificate.py"
    ]
