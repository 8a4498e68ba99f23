"""Every homework of the book. docs/homework.md lists what `verify` demands."""

import pytest

from statod.teaching.homework.drafts import from_draft, to_draft
from statod.teaching.homework.files import source_paths
from statod.teaching.homework.templates import read_source
from statod.teaching.homework.verification import verify


@pytest.mark.parametrize("path", source_paths(), ids=lambda path: path.stem)
def test_marks_go_to_right_answers_alone(path):
    source = read_source(path)
    rebuilt = from_draft(to_draft(source), path.stem)
    assert source.metadata.statod.homework == path.stem, "renamed: build it again from its draft"
    assert [cell.id for cell in source.cells] == [cell.id for cell in rebuilt.cells]
    verify(source)
