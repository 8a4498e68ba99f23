import os

import pytest
from hypothesis import HealthCheck, settings

from statod.io.catalog import CATALOG
from statod.io.download import data_folder

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public data. A test that asks for it is skipped where there is none."""
    folder = data_folder()
    # A folder that was named must be whole, or its tests fail. The cache may be half filled.
    named = os.environ.get("STATOD_DATA") and folder.is_dir()
    if not named and not all((folder / name).is_file() for name in CATALOG):
        pytest.skip("needs the public data: run `statod data fetch`, or set STATOD_DATA")
    return folder.resolve()
