"""MkDocs hook: make pages of the two READMEs, so that the links to and from them work in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
_PAGES = {
    "index.md": "README.md",
    "credits.md": "data/README.md",
    "LICENSE.txt": "LICENSE",
    "CITATION.txt": "CITATION.cff",
}


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the files that live outside docs/."""
    for page, source in _PAGES.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, page, content=text))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point links that leave or enter docs/ at the site's pages."""
    top = "../" * page.file.src_uri.count("/")
    for up in ("../", ""):
        for target, source in (_PAGES | {"": "docs/"}).items():
            markdown = markdown.replace(f"]({up}{source}", f"]({top}{target}")
    return markdown
