import anyio
import pytest
from trio.testing import MockClock


@pytest.fixture
def virtually():
    """Run a job on the virtual clock."""

    def run(job, *arguments):
        options = {"clock": MockClock(autojump_threshold=0)}
        return anyio.run(job, *arguments, backend="trio", backend_options=options)

    return run
