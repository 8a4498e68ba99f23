"""Turn a chapter's conventions into the directives that Sphinx reads.

A chapter is written to read well in JupyterLab: exercises are headings, and slides are comments.
docs/writing.md describes both.
"""

import re
from collections.abc import Iterator

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from statod.errors import InputError

FENCE = "`" * 8  # Longer than any fence that an author nests inside.

_SLIDE = re.compile(r"^<!--\s*slide:[ \t]*([^\n]*?)(\n(?:(?!<!--).)*?)?-->[ \t]*$", re.M | re.S)
_INCLUDE = re.compile(r"^@(\w+)[ \t]*(\S*)[ \t]*$", re.M)
_EXERCISE = re.compile(r"(?:\(([\w-]+)\)=\n+)?### Exercise\b[ \d.]*:?[ \t]*(.*)")
SOLUTION = re.compile(r"#### Solution[ \t]*$", re.M)
_SECTION = re.compile(r"(?:\([\w-]+\)=\n+)?#{1,3} ")


def split_at_headings(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Start a new cell at each heading, so that JupyterLab can fold what is under it."""
    result = []
    for cell in cells:
        if cell.cell_type != "markdown":
            result.append(cell)
            continue
        for text in _sections(cell.source):
            result.append(new_markdown_cell(text, metadata=dict(cell.metadata)))
    return result


def _sections(source: str) -> Iterator[str]:
    pieces: list[list[str]] = [[]]
    closer = None  # What ends the code block or comment that we are in.
    for line in source.splitlines():
        if closer:
            if line.rstrip().endswith(closer) if closer == "-->" else line.startswith(closer):
                closer = None
        elif fence := re.match(r"`{3,}|~{3,}|:{3,}", line):
            closer = fence[0]
        elif line.startswith("<!--") and "-->" not in line:
            closer = "-->"
        elif re.match(r"#{1,4} ", line):
            before = "\n".join(pieces[-1]).rstrip().split("\n")
            label = [before.pop()] if re.fullmatch(r"\([\w-]+\)=", before[-1]) else []
            pieces[-1:] = [before, label]
        pieces[-1].append(line)
    return (text for piece in pieces if (text := "\n".join(piece).strip("\n")).strip())


def expand_exercises(cells: list[NotebookNode], number: int) -> list[NotebookNode]:
    """Wrap what is under each Exercise and Solution heading in sphinx-exercise's gates."""
    result: list[NotebookNode] = []
    count, label, inside = 0, "", None

    def gate(name: str, argument: str = "", *options: str) -> None:
        lines = [f"~~~{{{name}}} {argument}", *options, "~~~"]
        result.append(new_markdown_cell("\n".join(lines)))

    def close() -> None:
        if inside == "exercise":
            raise InputError(f"Exercise {count} has no '#### Solution' heading. Add one.")
        if inside:
            gate("solution-end")

    for cell in split_at_headings(cells):
        text = cell.source if cell.cell_type == "markdown" else ""
        if heading := _EXERCISE.match(text):
            close()
            count, inside = count + 1, "exercise"
            label = heading[1] or f"ex-{number:02}-{count}"
            gate("exercise-start", heading[2], f":label: {label}")
        elif heading := SOLUTION.match(text):
            if inside != "exercise":
                raise InputError("A '#### Solution' follows no '### Exercise: Title'. Add one.")
            inside = "solution"
            gate("exercise-end")
            gate("solution-start", label, f":label: {label}-solution")
        elif _SECTION.match(text):
            close()
            inside = None
        elif inside and text.startswith("#### "):
            raise InputError(f"Exercise {count} holds a heading. Use **bold** words instead.")
        if heading:
            cell.source = text[heading.end() :]
        result.append(cell)
    close()
    return result


def expand_citations(text: str) -> str:
    """Turn a link to `#cite-KEY` into a citation. JupyterLab has no bibliography to cite from.

    >>> expand_citations("as [Huang](#cite-huang2010) shows")
    'as Huang {cite:yearpar}`huang2010` shows'
    """
    return re.sub(r"\[([^][]+)\]\(#cite-([\w-]+)\)", r"\1 {cite:yearpar}`\2`", text)


def expand_slides(text: str) -> str:
    """Replace each slide comment with a container, which the deck later takes out of the page."""

    def container(slide: re.Match[str]) -> str:
        body, *notes = re.split(r"^Notes:", slide[2] or "", maxsplit=1, flags=re.M)
        body = _INCLUDE.sub(r'\n<div data-include="\1" data-name="\2"></div>\n', body)
        return (
            f"\n{FENCE}`{{container}} statod-slide no-search\n\n"
            f"~~~{{rubric}} {slide[1]}\n~~~\n\n{body}\n\n"
            f"{FENCE}{{container}} statod-notes\n\n{''.join(notes).strip() or '&nbsp;'}\n"
            f"{FENCE}\n{FENCE}`\n"
        )

    text = _SLIDE.sub(container, text)
    if re.search(r"<!--\s*slide\b", text, re.I):
        raise InputError(
            "A slide is malformed. Begin a line with '<!-- slide: Title', and end one with '-->'."
        )
    return text
