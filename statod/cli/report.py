"""The report of a fit: one HTML page that loads nothing and runs nothing."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np

from statod.cli import figures, summary
from statod.cli.result import Fit
from statod.cli.verdicts import CAUTION
from statod.diagnostics import Check
from statod.model import Solution
from statod.model.tables import Table

MOST_REJECTED = 200
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; margin-bottom: 0.2rem; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: 600; white-space: nowrap; }
th, td { padding: 0.15rem 0.7rem; text-align: right; border-bottom: 1px solid #e6e6e6; }
.text { text-align: left; }
th:first-child, td:first-child { padding-left: 0; }
figure { margin: 1.2rem 0; } img { width: 100%; height: auto; }
figcaption { color: #555; font-size: 0.92rem; }
.check { border-left: 4px solid #009e73; padding: 0.3rem 0.8rem; background: #f3faf7; }
.check.failed { border-color: #d55e00; background: #fdf4ee; }
pre { background: #f6f6f6; padding: 0.8rem; font-size: 0.85rem; white-space: pre-wrap; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_TEXT_COLUMNS = {"kind", "station", "unit", "measures", "corrections", ""}


def _table(table: Table) -> str:
    looks = [
        ' class="text"' * (k == 0 or heading in _TEXT_COLUMNS)
        for k, heading in enumerate(table.header)
    ]

    def line(tag: str, row: Sequence[str]) -> str:
        cells = (
            f"<{tag}{look}>{escape(cell)}</{tag}>" for cell, look in zip(row, looks, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>\n"

    return (
        f'<div class="wide"><table><caption>{escape(table.title)}</caption>\n'
        f"{line('th', table.header)}{''.join(line('td', row) for row in table.rows)}</table></div>"
    )


def _figure(png: bytes, alt: str, caption: str) -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return (
        f'<figure><img src="{source}" alt="{escape(alt)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _paragraphs(sentences: Iterable[str]) -> Iterator[str]:
    return (f"<p>{escape(sentence)}</p>" for sentence in sentences)


def _verdicts(checks: Sequence[Check]) -> Iterator[str]:
    for check in checks:
        look, word = ("check", "Passed") if check.passed else ("check failed", "Failed")
        figure = repr(check).partition("\n")[0]
        yield f'<p class="{look}"><b>{word}.</b> {escape(check.verdict)}<br>{escape(figure)}</p>'
    if not checks:
        yield "<p>There are too few measurements to test.</p>"
    elif not all(checks):
        yield from _paragraphs([CAUTION])


def _left_out(fit: Fit) -> Iterator[str]:
    bad = fit.residuals[fit.residuals.rejected]
    if len(bad):
        worst = bad[np.sort(np.argsort(-np.abs(bad.normalized))[:MOST_REJECTED])]
        rows = [
            (fit.when(t), station, kind, f"{value:.4g}", summary.unit_of(kind), f"{size:.1f}")
            for t, station, kind, value, size in zip(
                worst.t, worst.station, worst.kind, worst.value, worst.normalized, strict=True
            )
        ]
        title = f"Rejected: {len(bad)}" + f", of which the worst {len(rows)}" * (
            len(rows) < len(bad)
        )
        yield _table(Table(title, ("time", "station", "kind", "residual", "unit", "sigmas"), rows))
    elif np.isfinite(fit.case.reject_sigma).any():
        yield "<p>Editing rejected nothing.</p>"
    else:
        yield "<p>Editing was off: no tracking file has a <code>reject_sigma</code>.</p>"
    yield from _paragraphs(fit.case.skipped or ["No record of the tracking files was skipped."])


def _sections(
    fit: Fit, ephemeris: Solution, checks: Sequence[Check], warned: Sequence[str]
) -> Iterator[str]:
    case, t = fit.case, fit.case.problem.observations.t
    span = f"{len(t)} observations, from {fit.when(round(t[0]))} to {fit.when(round(t[-1]))}."
    yield f"<h1>Orbit fit: {escape(case.document.path.name)}</h1>"
    yield from _paragraphs([f"{summary.headline(fit)} {span}", *summary.remarks(fit)])
    yield from (f'<p class="check failed"><b>Warning.</b> {escape(text)}</p>' for text in warned)

    yield "<h2>Consistency</h2>"
    yield from _verdicts(checks)

    yield "<h2>Estimate</h2>"
    yield from map(_table, (summary.state_table(fit), summary.rsw_table(fit)))
    since = "" if case.document.epoch is None else f" Time counts from {fit.when(0.0)}."
    for craft in case.model.spacecraft:
        yield _figure(
            figures.sigmas(ephemeris, craft.prefix),
            "Radial, along-track and cross-track sigmas against time.",
            f"The position sigmas of {craft.name or 'the spacecraft'} in RSW.{since}",
        )
    first = f", for the first {figures.MOST_STATES}" * (len(fit.estimate.x) > figures.MOST_STATES)
    yield _figure(
        figures.correlations(fit),
        "The matrix of correlations between the states.",
        f"Correlations of the states above{first}. The data can hardly tell apart two whose "
        "correlation is near 1 or -1.",
    )

    yield "<h2>Residuals</h2>"
    png, stride = figures.residuals(fit)
    yield _figure(
        png,
        "Post-fit residuals against time, a panel for each kind and a color for each station.",
        "Observed minus computed, by station, with three sigmas of the measurement noise."
        + since
        + f" One observation in {stride} is drawn." * (stride > 1),
    )
    tables = summary.residual_table, summary.station_table, summary.iteration_table
    yield from (_table(table(fit)) for table in tables)

    yield "<h2>Rejected and skipped</h2>"
    yield from _left_out(fit)

    yield "<h2>The case</h2>"
    yield _table(summary.sensor_table(fit))
    yield f"<pre>{escape(case.document.text)}</pre>"


def report(fit: Fit, ephemeris: Solution, checks: Sequence[Check], warned: Sequence[str]) -> str:
    """The page. `warned` are the warnings that the fit gave."""
    body = "\n".join(_sections(fit, ephemeris, checks, warned))
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>Orbit fit: {escape(fit.case.document.path.name)}</title>\n"
        f"<style>{_STYLE}</style>\n</head>\n<body>\n{body}\n</body>\n</html>\n"
    )
