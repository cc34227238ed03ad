import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark data, which is not part of the project."""
    folder = os.environ.get("TTR_DATA")
    if not folder or not (Path(folder) / "timpasslib").is_dir():
        pytest.skip("needs the public benchmark data: set TTR_DATA to its folder")
    return Path(folder).resolve()
