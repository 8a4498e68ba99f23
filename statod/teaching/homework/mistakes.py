"""Wrong solutions, declared in comments inside the model solution.

nbgrader removes the comments along with the solution, so no template can show them.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from statod.errors import InputError
from statod.teaching.homework.cells import SOLUTION, Notebook, role

_MISTAKE = re.compile(r"^ *# MISTAKE:(.*(?:\n *# +=>.*)?)$", re.MULTILINE)
_LIBRARY = re.compile(r"^ *# LIBRARY: (.*)$", re.MULTILINE)


class Variant(NamedTuple):
    """The model solution, with the code of one answer cell changed."""

    kind: str  # "mistake" or "library"
    label: str
    cell: str
    source: str


def variants(notebook: Notebook) -> Iterator[Variant]:
    """Every wrong solution that the notebook declares."""
    for cell in notebook.cells:
        if role(cell) != "answer":
            continue
        for region in SOLUTION.finditer(cell.source):
            before, after = cell.source[: region.start()], cell.source[region.end() :]
            code = _LIBRARY.sub("", _MISTAKE.sub("", region["body"]))
            for declared in _MISTAKE.findall(region["body"]):
                label = re.sub(r"\n *# +", " ", declared).strip()
                yield Variant("mistake", label, cell.id, before + _replace(code, label) + after)
            if lines := _LIBRARY.findall(region["body"]):
                call = "\n".join(region["indent"] + line for line in lines)
                yield Variant("library", lines[-1], cell.id, before + call + after)


def _replace(code: str, mistake: str) -> str:
    right, arrow, wrong = (part.strip() for part in mistake.partition("=>"))
    if not right or not arrow:
        raise InputError(f"MISTAKE: {mistake}: write it as `right code => wrong code`.")
    # The formatter moves spaces and line breaks, so they do not count.
    pattern = r"\s*".join(re.escape(token) for token in re.findall(r"\w+|\S", right))
    pattern = (r"\b" if re.match(r"\w", right) else "") + pattern
    pattern += r"\b" if re.match(r"\w", right[-1]) else ""
    changed, count = re.subn(pattern, lambda _: wrong, code)
    if count != 1:
        raise InputError(
            f"MISTAKE: `{right}` must occur once in its solution, and occurs {count} times in:\n"
            + code.rstrip()
        )
    return changed
