from pathlib import Path

import pytest

from tests.feed.feeds import HARBOUR


@pytest.fixture
def plan(cli):
    assert cli("import", HARBOUR, "plan").status == 0
    return Path("plan")
