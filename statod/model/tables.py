"""How results show themselves, as text and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    """A title, column headings, and rows of text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Tabular(ABC):
    """Something that prints as a table."""

    @abstractmethod
    def _table(self) -> Table: ...

    def __repr__(self) -> str:
        title, header, rows = self._table()
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in (header, *rows)
        ]
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        def line(tag: str, row: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

        title, header, rows = self._table()
        return (
            '<table class="dataframe statod tex2jax_ignore mathjax_ignore">'
            f'<caption style="caption-side: top">{html.escape(title)}</caption>'
            f"<thead>{line('th', header)}</thead>"
            f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
        )


def with_sigma(value: float, variance: float) -> tuple[str, str]:
    """A value and its sigma as text, with only the digits that the sigma makes meaningful.

    >>> with_sigma(757700.29042, 0.0075**2)
    ('757700.2904', '0.0075')
    >>> with_sigma(2.2, 1000**2)  # a very wide prior does not hide its guess
    ('2.2', '1000')
    """
    if not 0 < variance < math.inf:
        return f"{value:.10g}", "negative" if variance < 0 else f"{variance:g}"
    sigma = math.sqrt(variance)
    # The nudge keeps a sigma of exactly 1 or 10 from changing its digits with round-off.
    decimals = 1 - math.floor(math.log10(sigma) + 1e-6)
    if decimals < 0 and round(value, decimals) == 0 and abs(value) > 1e-9 * sigma and sigma < 1e10:
        return f"{value:.2g}", f"{sigma:.0f}"
    value = round(value, decimals) + 0.0
    if decimals <= 9 and abs(value) < 1e10:
        return f"{value:.{max(decimals, 0)}f}", f"{sigma:.{max(decimals, 0)}f}"
    digits = decimals + math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(max(digits, 0), 15)}e}", f"{sigma:.1e}"
