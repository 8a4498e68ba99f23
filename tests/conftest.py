import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
    folder = os.environ.get("STATOD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set STATOD_DATA to the folder that holds it")
    return Path(folder).resolve()
