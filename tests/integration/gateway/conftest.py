import pytest

from tests.support.gateway import application, emptied
from tests.support.service import bare_redis


@pytest.fixture(scope="module")
def redis_settings():
    with bare_redis() as settings:
        yield settings


@pytest.fixture
def settings(redis_settings, tmp_path):
    """An empty Redis with no workers, so that a job stays queued until it is cancelled."""
    return emptied(redis_settings, tmp_path)


@pytest.fixture
def api(settings):
    return application(settings)
