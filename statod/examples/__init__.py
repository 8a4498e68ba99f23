"""The example cases that come with statod."""

import tomllib
from pathlib import Path

from statod.errors import InputError, require_choice
from statod.io.text import FilePath, read_text, write_text

_FOLDER = Path(__file__).parent
_SUMMARIES = {
    "simulated": "Simulated range and range rate from three stations",
    "asen5070": "The 18-state term project of CU Boulder's ASEN 5070",
    "radar": "Simulated range, azimuth and elevation, as a CCSDS TDM",
    "lageos2-orbit": "One day of the ILRS precise orbit of LAGEOS-2, as SP3",
    "lageos2-laser": "Real laser ranges to LAGEOS-2, as CRD",
    "sentinel3a-orbit": "Six hours of the CNES precise orbit of Sentinel-3A, as SP3",
}
__all__ = ["copy_example", "example_path", "examples"]


def examples() -> dict[str, str]:
    """Each example's name, and a line about it.

    >>> list(examples())[:2]
    ['simulated', 'asen5070']
    """
    return dict(_SUMMARIES)


def example_path(name: str) -> Path:
    """The case file of an example, where it is installed. To change one, use `copy_example`.

    >>> example_path("radar").name
    'radar.toml'
    """
    require_choice("example", name, _SUMMARIES)
    return _FOLDER / f"{name}.toml"


def needs_download(name: str) -> bool:
    """Whether an example names a file of `statod data fetch`."""
    return '"data:' in read_text(example_path(name))


def copy_example(name: str, folder: FilePath, *, overwrite: bool = False) -> Path:
    """Copy an example's case file and its own data into `folder`, and return the case's path.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sorted(path.name for path in copy_example("simulated", folder).parent.iterdir())
    ['simulated.csv', 'simulated.toml']
    """
    case = example_path(name)
    named = [table["file"] for table in tomllib.loads(read_text(case))["tracking"]]
    files = [case.name, *(file for file in named if not file.startswith("data:"))]
    for file in files:
        if Path(folder, file).exists() and not overwrite:
            raise InputError(
                f"{Path(folder, file)} exists. Choose another folder, or ask to overwrite it "
                "(--force)."
            )
    for file in files:
        write_text(Path(folder, file), read_text(_FOLDER / file), overwrite=overwrite)
    return Path(folder, case.name)
