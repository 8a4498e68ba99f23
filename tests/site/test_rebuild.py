"""A second build redoes what an edit affects, and nothing else."""

import json

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import preview

TEXTS = {
    "book/foundations/01-target": "# Target\n\n## Weights\n\nWords.",
    "book/foundations/02-linking": "# Linking\n\nSee [the weights](01-target.ipynb#Weights).",
    "book/foundations/03-bystander": "# Bystander",
    "book/foundations/04-rerun": "# Rerun",
}
TARGET, LINKING, BYSTANDER, RERUN = TEXTS


def write(path, text):
    cells = [new_markdown_cell(text), new_code_cell("print(6 * 7007)")]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path


def test_a_second_build_redoes_only_what_is_stale(tmp_path):
    out, runs = tmp_path.resolve() / "out", tmp_path / "runs"
    pages = {name: write(tmp_path / f"{k}.ipynb", TEXTS[name]) for k, name in enumerate(TEXTS)}
    assert preview.build(pages, out, runs) == []
    page = {name: out / "_build" / "html" / f"{name}.html" for name in TEXTS}
    assert "42042" in page[RERUN].read_text(encoding="utf-8")
    written = page[BYSTANDER].stat().st_mtime_ns

    # A run changes while its notebook does not, and a heading that another chapter links to goes.
    run = json.loads((runs / "04-rerun.json").read_text(encoding="utf-8"))
    run["outputs"][0][0]["text"] = "another run\n"
    (runs / "04-rerun.json").write_text(json.dumps(run), encoding="utf-8")
    write(out / "source" / f"{TARGET}.ipynb", "# Target\n\n## Sigmas\n\nWords.")
    warnings = preview.run_sphinx(out)
    assert any("02-linking" in line and "no heading 'Weights'" in line for line in warnings)
    assert "another run" in page[RERUN].read_text(encoding="utf-8")
    assert "Sigmas" in page[TARGET].read_text(encoding="utf-8")
    assert page[BYSTANDER].stat().st_mtime_ns == written

    write(out / "source" / f"{TARGET}.ipynb", "# Retitled\n\n## Weights\n\nWords.")
    assert preview.run_sphinx(out) == []
    assert "Retitled" in page[BYSTANDER].read_text(encoding="utf-8")

    (out / "source" / f"{RERUN}.ipynb").unlink()
    toc = out / "source" / "_toc.yml"
    lines = toc.read_text(encoding="utf-8").splitlines(keepends=True)
    toc.write_text("".join(line for line in lines if RERUN not in line), encoding="utf-8")
    assert preview.run_sphinx(out) == []
    assert not page[RERUN].exists()
    assert "04-rerun" not in page[BYSTANDER].read_text(encoding="utf-8")
