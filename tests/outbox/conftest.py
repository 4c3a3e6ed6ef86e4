import pytest

from tests.outbox.sender import Sender


@pytest.fixture
def we(tmp_path):
    return Sender(tmp_path)
