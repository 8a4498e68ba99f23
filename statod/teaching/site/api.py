"""The API reference, made from each package's `__all__` and its plain-prose docstrings."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from docutils import nodes
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.docutils import SphinxDirective

import statod


def public_names(package: str) -> list[tuple[str, str]]:
    """The names that a package's page describes, each with the module to import it from.

    A name that `statod` itself exports is given under that shorter spelling.
    """
    module = import_module(package)
    objects = {name: getattr(module, name) for name in getattr(module, "__all__", [])}
    names = dict.fromkeys(objects, package)
    for name in statod.__all__:
        value = getattr(statod, name)
        if objects.get(name) is value or getattr(value, "__module__", "") == package:
            names[name] = "statod"
    return [(names[name], name) for name in sorted(names, key=str.lower)]


class ApiDirective(SphinxDirective):
    """Describe everything that the package named in the argument exports."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        lines = list(self._package(self.arguments[0]))
        holder = nodes.section()
        holder.document = self.state.document
        self.state.nested_parse(StringList(lines, source=self.arguments[0]), 0, holder)
        return holder.children

    def _package(self, package: str) -> Iterator[str]:
        yield from to_rst(inspect.getdoc(import_module(package)) or "")
        for module, name in public_names(package):
            value = getattr(import_module(module), name)
            yield from ["", f".. currentmodule:: {module}", ""]
            if inspect.ismodule(value):
                yield from self._package(value.__name__)
            elif inspect.isclass(value) or inspect.isroutine(inspect.unwrap(value)):
                is_class = inspect.isclass(value)
                yield f".. auto{'class' if is_class else 'function'}:: {name}"
                yield from ["   :members:", "   :show-inheritance:"] if is_class else []
                # Where two packages export one object, only the first page is indexed.
                pages = self.env.__dict__.setdefault("statod_described", {})
                first = pages.setdefault(f"{value.__module__}.{value.__name__}", self.env.docname)
                yield from ["   :no-index:"] if first != self.env.docname else []
            else:
                yield f".. py:data:: {name}"
                yield from [f"   :value: {value!r}"] if isinstance(value, int | float) else []
                yield from ["", *("   " + line for line in to_rst(_constant_doc(package, name)))]


def _constant_doc(package: str, name: str) -> str:
    """The string under a constant's definition, in whichever module of the package that is."""
    for module in sorted(sys.modules):
        if f"{module}.".startswith(f"{package}.") and hasattr(sys.modules[module], name):
            lines = ModuleAnalyzer.for_module(module).find_attr_docs().get(("", name))
            if lines:
                return "\n".join(lines)
    return ""


def to_rst(docstring: str) -> list[str]:
    """Plain prose as reStructuredText that shows it as it was written.

    Backticks mark code, asterisks stress *one* word, lines that begin with a dash are a list, and
    indented lines and doctests are kept as they are. No other character has a meaning.
    """
    result: list[str] = []
    for paragraph in re.split(r"\n\s*\n", docstring.strip("\n")):
        prose, prompt, example = paragraph.partition(">>> ")
        if prose.strip(" ") and not prose.rstrip(" ").endswith("\n"):
            prose, prompt = paragraph, ""
        for block in re.findall(r"^- .*(?:\n +.*)*|(?:^ .*\n?)+|(?:^(?!- )\S.*\n?)+", prose, re.M):
            if block.startswith("- "):
                result += [f"- {_inline(block[2:])}", ""]
            elif block.startswith(" "):
                result += _verbatim(block, "text")
            else:
                result += [_inline(block), ""]
        if prompt:
            result += _verbatim(prose.rpartition("\n")[2] + prompt + example, "pycon")
    return result


def _verbatim(block: str, language: str) -> list[str]:
    lines = textwrap.indent(textwrap.dedent(block), "   ").splitlines()
    return [f".. code-block:: {language}", "   :force:", "", *lines, ""] if block.strip() else []


def _inline(text: str) -> str:
    pieces = re.split(r"`+([^`\s](?:[^`]*[^`\s])?)`+", " ".join(text.split()))
    # An escaped space is nothing, but it keeps "A. B" from being read as a numbered list.
    return r"\ " + "".join(
        rf"\ ``{piece}``\ " if k % 2 else _escape(piece) for k, piece in enumerate(pieces)
    )


def _escape(text: str) -> str:
    return re.sub(r"( \*[a-z]{2,}\*(?=[ .,;]))|([\\*`_|:@])", lambda m: m[1] or "\\" + m[2], text)


def convert_docstring(app: Sphinx, *arguments: Any) -> None:
    """Hand autodoc a docstring that it cannot misread."""
    lines = arguments[-1]
    text = "\n".join(lines)
    # A named tuple's fields are described by its class; Python's own docstring for them is noise.
    lines[:] = [] if text.startswith("Alias for field number") else to_rst(text)


def drop_plain_bases(app: Sphinx, doctree: nodes.document) -> None:
    """Say nothing of a class whose only base is `object`."""
    for paragraph in list(doctree.findall(nodes.paragraph)):
        if paragraph.astext() == "Bases: object":
            paragraph.parent.remove(paragraph)


def outside_name(app: Sphinx, env: Any, node: nodes.Element, text: nodes.Element) -> Any:
    """A base class from Python or NumPy has no page here, and stays plain text."""
    return text if node.get("refdoc", "").startswith("book/api/") else None
