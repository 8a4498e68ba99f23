"""The draft that docs/homework.md shows, so that the page is tested too."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
DRAFT = re.search(r"```python\n(.*?)```", (ROOT / "docs/homework.md").read_text("utf-8"), re.S)[1]


def edited(*replacements):
    text = DRAFT
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return text
