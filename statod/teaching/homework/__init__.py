"""What a homework notebook imports: seeded data, checks that give hints, and a guard.

The tools that build, hand out and grade homework are commands; see
``python -m statod.teaching.homework --help``.
"""

from statod.teaching.homework.checks import CheckFailed, check, check_that
from statod.teaching.homework.guard import without_library
from statod.teaching.homework.seeding import student_rng

__all__ = ["CheckFailed", "check", "check_that", "student_rng", "without_library"]
