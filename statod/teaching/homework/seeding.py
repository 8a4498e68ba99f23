"""Random data that belong to one student."""

import hashlib
import unicodedata

import numpy as np

from statod.errors import InputError


def plain_id(student_id: str | int) -> str:
    """An ID without the differences that typing makes: case, outer spaces, Unicode form."""
    return unicodedata.normalize("NFKC", str(student_id)).strip().casefold()


def student_rng(student_id: str | int, label: str) -> np.random.Generator:
    """A generator of random numbers that depends on the student and on `label` alone.

    The seed is the SHA-256 digest of the two, so it is the same on every platform. Case and
    outer spaces in the ID do not matter. Each `label` gives an independent stream.

    >>> mine = student_rng("ab1234", "01 ranges").normal()
    >>> mine == student_rng(" AB1234", "01 ranges").normal()
    True
    >>> mine == student_rng("cd5678", "01 ranges").normal()
    False
    """
    if not isinstance(student_id, str | int) or not plain_id(student_id):
        raise InputError(
            "STUDENT_ID is not filled in. Type your student ID between the quotes at the top of "
            "the notebook, and run that cell. If you study alone, any name will do."
        )
    digest = hashlib.sha256(f"{plain_id(student_id)}\n{label}".encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "big")))
