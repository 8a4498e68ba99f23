"""What grading finds, as it is kept in results.json."""

import json
from dataclasses import dataclass, field

from statod.teaching.homework.files import digest


@dataclass
class Item:
    """One check or written answer. `mark` is None while it waits for the instructor."""

    cell: str
    title: str
    written: bool
    points: float
    mark: float | None
    comment: str
    work: str
    guide: str = ""


@dataclass
class Result:
    """One student's marks for one homework."""

    student: str
    homework: str
    file: str
    notes: list[str]
    review: bool
    items: list[Item] = field(default_factory=list)

    def earned(self, written: bool | None = None) -> float:
        """The marks so far: for written answers, for checks, or by default for both."""
        return sum(item.mark or 0 for item in self.items if written in (None, item.written))

    @property
    def possible(self) -> float:
        """The marks for a perfect submission."""
        return sum(item.points for item in self.items)

    @property
    def unmarked(self) -> int:
        """How many written answers wait for the instructor."""
        return sum(item.mark is None for item in self.items)

    @property
    def path(self) -> str:
        """student/homework, in characters that every file system takes."""
        name = "".join(c if c.isalnum() or c in "-_.@" else "_" for c in self.student).strip(".")
        if name != self.student or len(name) > 60:
            name = f"{name[:60]}-{digest(self.student.encode(errors='replace'))[:6]}"
        return f"{name}/{self.homework or 'unknown'}"

    def key(self, item: Item) -> str:
        """Names one answer as written. It survives a spreadsheet, as an ID like 007 may not."""
        return "k" + digest(
            json.dumps([self.student, self.homework, item.cell, item.work]).encode()
        )
