"""Time what each of the book's live sliders does when it moves: draw, render and encode.

    python benchmarks/slider_redraw.py [CHAPTER ...]

Times are processor time, the better of two tries at each value. A slider whose slowest value is
over the limit gives status 1.
"""

import contextlib
import io
import os
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np

import statod.teaching
from statod.teaching.layouts import Layouts
from statod.teaching.site.execution import code_cells, missing_data

BOOK = Path(__file__).parents[1] / "book"
LIMIT = 0.5  # s


def redraws(notebook):
    """Run a chapter, and give each slider's label and its time at each value."""
    found = []

    def timed(draw, values, *, label, **_):
        def seconds(layouts, value):
            start = time.process_time()
            draw(value)
            layouts.render(plt.gcf())
            return time.process_time() - start

        values, tries = list(values), []
        for _ in range(2):
            layouts = Layouts()
            tries.append([seconds(layouts, value) for value in values])
        # The first picture comes with the cell, before the slider is moved.
        found.append((label, np.min(tries, axis=0)[1:].tolist()))

    statod.teaching.Slider, names = timed, {"display": print}
    with contextlib.redirect_stdout(io.StringIO()):
        for cell in code_cells(notebook):
            exec(cell.source, names)
    return found


if __name__ == "__main__":
    os.environ["STATOD_FIGURES"] = "text"
    plt.switch_backend("Agg")
    wanted, everything = {int(word) for word in sys.argv[1:]}, []
    print(f"chapter  {'slider':50} median  slowest")
    for path in sorted(BOOK.glob("*/[0-9][0-9]-*.ipynb"), key=lambda path: path.name):
        number, notebook = int(path.name[:2]), nbformat.read(path, 4)
        if path.parent.name == "homework" or (wanted and number not in wanted):
            continue
        if missing_data(notebook):
            print(f"{number:7}  skipped: run `statod data fetch`")
            continue
        for label, times in redraws(notebook):
            print(
                f"{number:7}  {label:50.50} {np.median(times):6.2f} {max(times):8.2f}", flush=True
            )
            everything += times
    slowest = max(everything, default=0.0)
    print(f"all: median {np.median(everything):.2f} s, slowest {slowest:.2f} s (limit {LIMIT})")
    sys.exit(slowest > LIMIT)
