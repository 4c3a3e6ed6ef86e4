import pytest


@pytest.fixture
def places(tmp_path):
    return {"inbox": tmp_path / "inbox", "workspace": tmp_path / "workspace"}
