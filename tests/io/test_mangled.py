"""A damaged file gives a result or an InputError with its name and line, and nothing else."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statod.errors import InputError, StatodWarning
from statod.io import Tracking, read_sinex, read_tracking
from tests import format_samples

SAMPLES = {name: text for name, text in vars(format_samples).items() if name.isupper()}
SAMPLES["HEADERLESS"] = SAMPLES["TABLE"].split("\n", 1)[1].replace(",\n", ",1\n").replace(",", " ")
JUNK = ["", " ", "\n", "\t", ",", ";", '"', "-", ".", "0", "-1", "60", "9999", "9" * 30]
JUNK += ["nan", "inf", "1e99", "1e999", "x", "é", "²", "\0", "<", "=", "#", "*"]


def mangle(text, random):
    for _ in range(random.randint(1, 3)):
        pattern = random.choice([r"(?s).", r"[\w.]+", r"\d+", r"[^\n]*\n"])
        pieces = list(re.finditer(pattern, text))
        if not pieces:
            break
        piece, other = random.choice(pieces), random.choice(pieces)[0]
        junk = random.choice(JUNK)
        before, after = text[: piece.start()], text[piece.end() :]
        text = before + random.choice([junk, junk, other, piece[0] + other, piece[0] + junk, ""])
        text += after if random.random() < 0.9 else ""
    return text


def check(path, name, text):
    path.write_bytes(text.encode())
    columns = ["time", "station", "range", "range_rate"] if name == "HEADERLESS" else None
    try:
        with warnings.catch_warnings(action="ignore", category=StatodWarning):
            result = read_sinex(path) if name == "SINEX" else read_tracking(path, columns=columns)
    except InputError as error:
        assert re.match(rf"{re.escape(str(path))}, line [1-9]", str(error))
        return
    if isinstance(result, Tracking):
        assert np.isfinite(result.t).all()
        assert np.isfinite(result.stack(*result.values)).any(axis=1).all()
        assert not np.isinf(result.stack(*result.values)).any()
        assert result.line.min() >= 1


@pytest.mark.parametrize("name", SAMPLES)
@given(random=st.randoms(use_true_random=True))
def test_a_mangled_file(tmp_path_factory, name, random):
    for _ in range(6):
        check(tmp_path_factory.getbasetemp() / "mangled", name, mangle(SAMPLES[name], random))
