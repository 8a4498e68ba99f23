"""Run the chapters under nbval: compare what they print, and render no pictures."""

import pytest

from statod.teaching.site.execution import missing_data

collect_ignore = ["homework"]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    # The first cell's set-up starts the kernel, which inherits the variable.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STATOD_FIGURES", "text")
        patch.delenv("MPLBACKEND", raising=False)
        return (yield)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix != ".ipynb":
            continue
        item.compare_outputs = _comparing_text(item)
        if missing := missing_data(item.parent.nb):
            reason = f"needs {', '.join(missing)}: run `statod data fetch`, or set STATOD_DATA"
            item.add_marker(pytest.mark.skip(reason=reason))


def _comparing_text(cell):
    """Leave out HTML, which is not stored, and standard error, where a first compile reports."""
    compare, skipped = cell.compare_outputs, (*cell.parent.skip_compare, "text/html")

    def compare_text(computed, stored):
        kept = [output for output in computed if output.get("name") != "stderr"]
        return compare(kept, stored, skipped)

    return compare_text
