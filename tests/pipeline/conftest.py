import pytest

from tests.pipeline.running import STUDY, Bench


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    bench.clean_up()


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A finished run of STUDY by one worker. Copy it before changing it."""
    bench = Bench(tmp_path_factory.mktemp("undisturbed"))
    try:
        bench.run(STUDY, "--workers", 1)
    finally:
        bench.clean_up()
    return bench
