"""The cache of public data, and the only code in statod that uses the network."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from statod.errors import InputError, nearest
from statod.io.catalog import CATALOG, Source
from statod.io.text import FilePath

_PREFIX = "data:"


def data_folder() -> Path:
    """Where the public data are kept: STATOD_DATA if it is set, or else the user's cache."""
    if folder := os.environ.get("STATOD_DATA"):
        return Path(folder).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("statod")


def resolve(name: FilePath, base: FilePath = ".") -> Path:
    """The path of a file: `data:sp3/x.sp3` is in `data_folder()`, any other name under `base`.

    A `data:` file that is not there is refused. Nothing is downloaded.

    >>> resolve("pass.csv", "cases").as_posix()
    'cases/pass.csv'
    """
    text = os.fspath(name)
    if not text.startswith(_PREFIX):
        return Path(base, os.path.expanduser(text))
    key = text.removeprefix(_PREFIX).replace("\\", "/").lstrip("/")
    path = data_folder() / key
    if os.path.isfile(path):
        return path
    if key in CATALOG:
        raise InputError(
            f"{text} is not in {data_folder()}. Run `statod data fetch`, "
            "or set STATOD_DATA to the folder that holds the data."
        )
    raise InputError(
        f"{text} is not among the files of `statod data fetch`. {nearest(key, CATALOG)}"
    )


def _download(source: Source, target: Path, folder: Path, timeout: float) -> None:
    import pooch

    with tempfile.TemporaryDirectory(dir=folder, prefix=".fetch-") as scratch:
        draft = os.path.join(scratch, "download")
        try:
            pooch.HTTPDownloader(timeout=timeout, chunk_size=1 << 16)(source.url, draft, None)
        except OSError as error:  # which the errors of requests are too
            raise InputError(
                f"{source.url} could not be downloaded ({error!s:.200}). "
                "Check the connection, and run `statod data fetch` again."
            ) from None
        if pooch.file_hash(draft) != source.sha256:
            raise InputError(
                f"{source.url} arrived with the wrong checksum, and was discarded. "
                "Run `statod data fetch` again, or from another network."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(draft, target)


def fetch(
    folder: FilePath | None = None,
    *,
    overwrite: bool = False,
    progress: Callable[[str], object] | None = None,
    catalog: Mapping[str, Source] = CATALOG,
    timeout: float = 30.0,
) -> list[Path]:
    """Download the files that `folder` lacks, and return their paths. Files that pass stay.

    `folder` defaults to `data_folder()`. `progress` is told each name before its download.
    A file that is there with another checksum is replaced only with `overwrite`.
    """
    import pooch

    root = data_folder() if folder is None else Path(folder)
    is_new = not os.path.exists(root)
    fetched = []
    try:
        for name, source in catalog.items():
            target = root / name
            if target.exists() and pooch.file_hash(str(target)) == source.sha256:
                continue
            if target.exists() and not overwrite:
                raise InputError(
                    f"{target} differs from the published file. "
                    "Move it away, or ask to overwrite it (--force)."
                )
            if progress:
                progress(name)
            root.mkdir(parents=True, exist_ok=True)
            _download(source, target, root, timeout)
            fetched.append(target)
    except OSError as error:
        raise InputError(
            f"{root} cannot be written: {error.strerror}. Set STATOD_DATA to another folder."
        ) from None
    finally:
        if is_new and not fetched:
            with contextlib.suppress(OSError):
                root.rmdir()
    return fetched
