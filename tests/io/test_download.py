import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from statod.errors import InputError
from statod.io.catalog import CATALOG, Source
from statod.io.download import data_folder, fetch, resolve

CONTENT = b"time,range\n0,7000000\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = {"/corrupt": CONTENT[::-1], "/broken": CONTENT[:5]}.get(self.path, CONTENT)
        self.send_response(404 if self.path == "/missing" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def catalog(monkeypatch):
    """Makes a catalog of one file, served from the loopback address."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url, checksum = f"http://127.0.0.1:{server.server_port}/", hashlib.sha256(CONTENT)
        yield lambda page: {"tables/a.csv": Source(url + page, checksum.hexdigest())}
        server.shutdown()


def test_a_file_is_fetched_once_and_then_found(catalog, tmp_path, monkeypatch):
    monkeypatch.setenv("STATOD_DATA", str(tmp_path))
    told = []
    assert fetch(catalog=catalog("good"), progress=told.append) == [tmp_path / "tables/a.csv"]
    assert fetch(catalog=catalog("missing"), progress=told.append) == []
    assert told == ["tables/a.csv"]
    assert resolve("data:tables/a.csv", "elsewhere").read_bytes() == CONTENT
    assert [path.name for path in tmp_path.iterdir()] == ["tables"]


@pytest.mark.parametrize("page", ["corrupt", "broken", "missing"])
def test_a_failed_download_leaves_nothing(catalog, tmp_path, page):
    with pytest.raises(InputError, match="statod data fetch"):
        fetch(tmp_path / "cache", catalog=catalog(page))
    assert not list(tmp_path.iterdir())


def test_a_changed_file_is_replaced_only_when_asked(catalog, tmp_path):
    (path,) = fetch(tmp_path, catalog=catalog("good"))
    path.write_text("my edits")
    with pytest.raises(InputError, match="differs"):
        fetch(tmp_path, catalog=catalog("good"))
    assert path.read_text() == "my edits"
    fetch(tmp_path, catalog=catalog("good"), overwrite=True)
    assert path.read_bytes() == CONTENT


def test_a_name_that_is_not_there(tmp_path, monkeypatch):
    monkeypatch.setenv("STATOD_DATA", str(tmp_path))
    with pytest.raises(InputError, match="Run `statod data fetch`"):
        resolve("data:gravity/JGM3.gfc")
    with pytest.raises(InputError, match="Did you mean 'gravity/JGM3"):
        resolve("data:gravity/JGM4.gfc")
    monkeypatch.delenv("STATOD_DATA")
    assert "statod" in data_folder().parts


def test_the_checksums_are_those_of_the_data(data):
    for name, source in CATALOG.items():
        assert hashlib.sha256((data / name).read_bytes()).hexdigest() == source.sha256, name
