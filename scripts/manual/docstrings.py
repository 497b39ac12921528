"""Griffe extension: show docstrings and signatures as they are written and called.

Griffe's own reader of NumPy docstrings takes the first of a set of choices for the default, and
repeats a description for each name that shares it.
"""

import html
import re

import griffe

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ITEM = re.compile(r"^(\S.*)\n((?: .*\n|\n)*)", re.MULTILINE)
_LISTS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")


class AsWritten(griffe.Extension):
    """Turns each docstring into Markdown, and hides the argument that a result supplies."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Rewrite one object."""
        if obj.docstring:
            obj.docstring.value = _markdown(obj.docstring.value)
        if isinstance(obj, griffe.Function) and "derived" in [str(d.value) for d in obj.decorators]:
            del obj.parameters[1]


def _markdown(docstring: str) -> str:
    summary, *sections = _HEADING.split(docstring + "\n")
    parts = [summary]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        parts.append(f"**{title}**")
        if title in _LISTS:
            parts += [_definition(*item) for item in _ITEM.findall(body)]
        else:
            parts.append(f"```pycon\n{body}```" if body.startswith(">>>") else body)
    return "\n\n".join(parts)


def _definition(line: str, description: str) -> str:
    names, _, kind = line.partition(" : ")
    text = description.strip() or "<!-- -->"
    return f"`{names}` <small>{html.escape(kind, quote=False)}</small>\n:   {text}"
