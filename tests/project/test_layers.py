import ast
import subprocess
import sys
from pathlib import Path

import cmrwidgets

ROOT = Path(cmrwidgets.__file__).parent
LAYERS = [
    "surveys",
    "formats",
    "compiled",
    "models",
    "inference",
    "estimators",
    "studies",
    "datasets",
    "charts",
    "course",
    "export",
    "widgets",
    "cli",
]
FIRST_USER = {"altair": "charts", "ipywidgets": "widgets", "anywidget": "widgets"}


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, *rest = (prefix + alias.name).split(".")
                yield rest[0] if top == "cmrwidgets" and rest else FIRST_USER.get(top)


def test_imports_run_one_way():
    assert {p.parent.name for p in ROOT.glob("*/__init__.py")} == set(LAYERS)
    upward = [
        f"{path.relative_to(ROOT)} imports {used}"
        for rank, layer in enumerate(LAYERS)
        for path in (ROOT / layer).rglob("*.py")
        for used in imported_layers(path)
        if used in LAYERS[rank + 1 :]
    ]
    assert upward == []


def test_every_public_name_exists_and_is_documented():
    assert [name for name in cmrwidgets.__all__ if not getattr(cmrwidgets, name).__doc__] == []


def test_charts_defer_the_iri_grammar_without_losing_the_check():
    script = """
import sys, cmrwidgets.charts, jsonschema
assert "rfc3987_syntax" not in sys.modules
checker = jsonschema.FormatChecker()
assert checker.conforms("urn:animal:7", "iri") and not checker.conforms("no scheme", "iri")
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
