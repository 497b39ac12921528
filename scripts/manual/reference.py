"""MkDocs hook: make the reference from the public names, so that none can be left out."""

import ast
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

PACKAGE = Path(__file__).resolve().parents[2] / "cmrwidgets"
# Each page has the names that come from these packages.
_PAGES = {
    "files": ("Reading and writing", ("formats", "export", "datasets")),
    "surveys": ("Surveys", ("surveys",)),
    "models": ("Models and priors", ("models",)),
    "fitting": ("Fitting and results", ("inference", "estimators", "errors")),
    "families": ("Each family's results", ()),
    "studies": ("Studies and design", ("studies",)),
    "widgets": ("Widgets and charts", ("widgets", "charts", "course")),
}
_FAMILIES = {
    "capabilities": "Models with formulas",
    "closed": "`Closed`",
    "spatial": "`SCR` and `AreaSearch`",
    "scr": "`SCR`",
    "area_search": "`AreaSearch`",
    "open": "`CJS`, `JollySeber` and `RobustDesign`",
    "removal": "`Removal`",
    "sites": "`MultiSite`",
    "distance": "`DistanceSampling`",
}
_INTRODUCTION = "These follow `import cmrwidgets as cmr`."


def on_config(config: MkDocsConfig) -> None:
    """List the pages in the navigation."""
    tab = next(tab["Reference"] for tab in config.nav if "Reference" in tab)
    tab[0]["Interface"] = [f"reference/{page}.md" for page in _PAGES]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages."""
    page_of = {package: page for page, (_, packages) in _PAGES.items() for package in packages}
    entries: dict[str, list[str]] = {page: [_INTRODUCTION] for page in _PAGES}
    # Functions first: they are where a script starts.
    for name, path in sorted(_public_names(), key=lambda pair: _order(pair[0])):
        entries[page_of[path.split(".")[1]]].append(_entry(path, f"cmr.{name}", name))
    entries["families"] = ["A result of `cmr.fit` has the methods of its model's family."]
    entries["families"] += _derived_methods()
    for page, (title, _) in _PAGES.items():
        text = "\n\n".join([f"# {title}", *entries[page]])
        files.append(File.generated(config, f"reference/{page}.md", content=text))


def _order(name: str) -> tuple[bool, bool, str]:
    return name.rpartition(".")[2][0].isupper(), "." in name, name


def _entry(path: str, heading: str, label: str, level: int = 2) -> str:
    options = {"heading": heading, "toc_label": label, "heading_level": level}
    return f"::: {path}\n    options: {options}"


def _public_names() -> Iterator[tuple[str, str]]:
    """Yield each name as users write it after ``cmr.``, and where it is defined."""
    top = dict(_imported(PACKAGE))
    for name, path in top.items():
        if not (PACKAGE / name / "__init__.pyi").is_file():
            yield name, path
            continue
        for inner, path in _imported(PACKAGE / name):
            if inner not in top:
                yield f"{name}.{inner}", path


def _imported(folder: Path) -> Iterator[tuple[str, str]]:
    package = folder.relative_to(PACKAGE.parent).parts
    for node in ast.parse((folder / "__init__.pyi").read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield alias.name, ".".join(filter(None, [*package, node.module, alias.name]))


def _derived_methods() -> list[str]:
    found: dict[str, list[str]] = {family: [] for family in _FAMILIES}
    for file in sorted((PACKAGE / "models").rglob("*.py")):
        module = file.relative_to(PACKAGE.parent).with_suffix("").parts
        for owner in ast.parse(file.read_text(encoding="utf-8")).body:
            for method in owner.body if isinstance(owner, ast.ClassDef) else ():
                if "derived" in map(ast.unparse, getattr(method, "decorator_list", ())):
                    path = ".".join([*module, owner.name, method.name])
                    found[module[2]].append(_entry(path, method.name, method.name, level=3))
    return [
        part
        for family, methods in found.items()
        if methods
        for part in (f"## {_FAMILIES[family]}", *methods)
    ]
