import gzip
import subprocess
import sys

import pytest

from statod.errors import InputError, StatodWarning
from statod.io import text
from statod.io.text import read_lines, read_text, write_text

WORDS = "Tromsø 5 €\nsecond line of the file\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(saved, encoding, ending):
    content = WORDS.replace("\n", ending).encode(encoding)
    assert read_text(saved(content)) == WORDS
    assert read_lines(saved(gzip.compress(content))) == WORDS.splitlines()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "line 1: the file is empty"),
        (b"\xef\xbb\xbf \r\n", "line 1: the file is empty"),
        (b"one\ntwo\n\x00\x01 and then some", "line 3: the file is binary"),
        ("a\nb".encode("utf-16")[:-1], "line 2: the file is binary or damaged"),
        (gzip.compress(b"one\ntwo\n", mtime=0)[:-6], "line 3: the gzip data are damaged"),
        (b"\x1f\x9d\x90", "Unpack it"),
    ],
)
def test_refusals(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(saved(content))


def test_one_spelling_for_each_letter(saved):
    assert read_text(saved("e\u0301\xa0ø ".encode() + "é".encode("cp1252"))) == "é ø é"


@pytest.mark.parametrize(("name", "encoding"), [("Звенигород", "cp1251"), ("ハトヤマ", "cp932")])
def test_another_code_page_is_remarked(saved, name, encoding):
    with pytest.warns(StatodWarning, match="line 2: .* code page"):
        read_text(saved(f"station\n{name}".encode(encoding)))


def test_a_missing_file_and_a_folder(saved, tmp_path):
    saved("a")
    with pytest.raises(InputError, match=r"Did you mean 'sample\.dat'"):
        read_text(tmp_path / "sampel.dat")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit(saved, monkeypatch, pack):
    monkeypatch.setattr(text, "SIZE_LIMIT", 1000)
    assert len(read_text(saved(pack(b"a" * 1000)))) == 1000
    with pytest.raises(InputError, match="limit of 1 GiB"):
        read_text(saved(pack(b"a" * 1001)))


def test_writing_replaces_only_when_asked(tmp_path):
    path = tmp_path / "new" / "out.txt"
    write_text(path, "first")
    with pytest.raises(InputError, match="exists"):
        write_text(path, "second")
    assert path.read_text() == "first"
    write_text(path, ["th", "ird"], overwrite=True)
    assert path.read_text() == "third"


def test_an_interrupted_write_changes_nothing(saved, tmp_path):
    def pieces():
        yield "half"
        raise KeyboardInterrupt

    path = saved("old")
    with pytest.raises(KeyboardInterrupt):
        write_text(path, pieces(), overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_importing_the_readers_loads_no_heavy_package():
    heavy = {"openpyxl", "pooch", "ccsds_ndm"}
    check = f"import sys, statod.io.download; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
