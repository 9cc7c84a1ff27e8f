import resource

import pytest

from kepsolve import InputError
from kepsolve_pipeline.runner.backends import local
from tests.pipeline.running import trouble


@pytest.mark.slow
def test_a_run_raises_a_soft_limit_that_is_too_low_for_its_workers(bench):
    bench.launcher = ["bash", "-c", 'ulimit -Sn 28 && exec "$@"', "bash"]
    bench.run(trouble("fine", "fine"), "--workers", 2)
    assert [row["status"] for row in bench.rows()] == ["optimal"] * 2


def test_more_workers_than_the_hard_limit_serves_are_refused_before_any_starts(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (1024, 1024))
    with pytest.raises(InputError, match=r"100 workers need .* Use at most 80 workers"), local(100):
        pass
