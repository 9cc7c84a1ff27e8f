import pytest

from kepsolve.mechanisms.maxrp.parameters import StrategyParameters
from kepsolve.mechanisms.maxrp.scheduler import Task, interleave
from kepsolve.mechanisms.maxrp.strategy import ProblemSize, choose_strategy


def strategy(size, algorithm=None, process=0):
    return choose_strategy(ProblemSize(*size), algorithm, True, process, 2, StrategyParameters())


@pytest.mark.parametrize(
    ("size", "proof", "is_sampled", "heuristics_first"),
    [
        ((100, 5000, 5000, True), "branch-and-cut", False, False),
        ((100, 5000, None, False), "maxint", False, False),
        ((500, 50_000, 50_000, True), "branch-and-cut", False, True),
        ((500, 50_000, None, True), "lazy-rows", True, True),
        ((2000, 50_000, 50_000, True), "lazy-rows", False, True),
        ((100, None, None, True), "lazy-rows", True, True),
    ],
)
def test_the_size_decides(size, proof, is_sampled, heuristics_first):
    chosen = strategy(size)
    assert (chosen.proof, chosen.is_sampled, chosen.head_start < 0) == (proof, is_sampled, heuristics_first)
    assert strategy(size, "row-generation").proof == "row-generation"


def test_on_a_large_pool_the_second_process_starts_on_the_proof():
    assert strategy((500, 50_000, 50_000, True), process=1).head_start > 0


def test_tasks_get_work_in_proportion_to_their_shares():
    done = []

    def steps(name, count):
        for _ in range(count):
            yield done.append(name)

    tasks = [
        Task(steps("a", 40)),
        Task(steps("b", 999), due=10, share=lambda _: 3),
        Task(steps("c", 9), is_ready=bool),
    ]
    list(interleave(tasks, lambda: len(done)))
    assert done[:10] == ["a"] * 10
    assert (done.count("a"), done.count("c")) == (40, 0)
    assert done.count("b") == pytest.approx(90, abs=3)
