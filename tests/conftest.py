import signal
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
# A shell's background jobs inherit an ignored SIGINT, which pespsat respects.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _fresh_highs():
    """HiGHS allows a process one number of threads. pespsat runs it in child processes, but the tests do not."""
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)


def pytest_make_parametrize_id(val):
    """Compressed files and workbooks hold the time of their making, and all workers must collect the same ids."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
