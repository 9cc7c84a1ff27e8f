"""A wrong cut gives a plausible answer that is too small, so each is held against every safe solution."""

import numpy as np
import pytest

from kepsolve import mechanisms
from kepsolve.mechanisms.maxrp.lp.packing_dive import dive
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.separators.best_response import BestResponseSeparator
from kepsolve.mechanisms.maxrp.separators.deviations import Deviations, padded, store
from kepsolve.mechanisms.maxrp.separators.inequalities import write_row
from kepsolve.mechanisms.maxrp.separators.pool import CutRound
from kepsolve.mechanisms.maxrp.tree.propagation import propagate
from kepsolve.model.method import Method
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, programme_case, small_case
from tests.tuning import tuned


class Case:
    """A small pool's table, with every solution over it as a row of 0 and 1."""

    def __init__(self, seed):
        pool, rules = programme_case(seed, (5, 7)) if seed % 2 else small_case(seed, (5, 8))
        self.brute, problem = Brute(pool, rules), Problem(pool, rules)
        model = SearchModel(problem, problem.source().columns, problem.levels, is_complete=True)
        self.columns, self.table = model.columns, model.table
        self.everything = np.arange(len(self.columns))
        self.paths = [self.columns.plan(np.array([j]))[0] for j in self.everything]
        self.solutions = self.brute.solutions(self.paths)
        self.points = np.array([[path in s for path in self.paths] for s in self.solutions], dtype=float)
        self.is_safe = np.array([self.brute.admits("maxrp", s) for s in self.solutions])
        self.safe = self.points[self.is_safe]
        method = Method(parameters=tuned(separators={"greedy_loss": 1}, disabled=["best response"]))
        self.cuts = CutGenerator(mechanisms.solver_for(problem, method, NO_LIMIT).context, model)
        self.rng = np.random.default_rng(seed)

    def some_point(self, mixed):
        """A mixture of so many solutions."""
        return (
            self.rng.dirichlet(np.ones(mixed)) @ self.points[self.rng.integers(len(self.points), size=mixed)]
        )

    def round_at(self, x, **options):
        return CutRound(np.flatnonzero(x), x[x > 0], self.everything, NO_LIMIT, **options)

    def some_deviation(self):
        agent = self.rng.choice(self.columns.agent[self.table.internal])
        choices = self.brute.solutions(
            self.brute.internal(agent, [self.paths[j] for j in self.table.internal])
        )[1:]
        return np.array([self.paths.index(path) for path in choices[self.rng.integers(len(choices))]])


@pytest.fixture(scope="module")
def cases(scaled):
    return [case for case in map(Case, range(scaled(2000))) if len(case.table.internal)]


def test_the_reduced_table_keeps_an_optimum(cases):
    for case in cases:
        safe = [
            s for s, safe in zip(case.solutions, case.is_safe, strict=True) if safe and case.brute.serves(s)
        ]
        kept = max(map(case.brute.rank, safe), default=None)
        assert kept == case.brute.optimum("maxrp")


def test_cuts_hold_for_any_deviation_and_any_thresholds(cases):
    for case in cases:
        row = np.empty(len(case.everything), dtype=np.float32)
        for share in (0, 0.3, 0.6, 0.95):
            members = case.some_deviation()
            weights = case.rng.random((len(members), case.table.vertices.shape[1])) ** 3
            weights *= case.table.vertices[members] >= 0
            thresholds = np.floor(weights / weights.sum() * share * case.table.pay[members, 0].sum())
            write_row(case.table, case.everything, members, thresholds, row)
            assert (case.safe @ row >= 1).all()


def test_separated_cuts_are_violated_and_valid(cases, scaled):
    found = 0
    for case in cases:
        for mixed in (1, 2, 3):
            x = case.some_point(mixed)
            case.cuts.separate(this := case.round_at(x))
            rows = this.rows()
            assert (rows @ x < 1).all()
            assert (case.safe @ rows.T >= 1).all()
            found += len(rows)
    assert found > scaled(2000)


def test_best_response_cuts_are_violated_and_valid(cases, scaled):
    found = {False: 0, True: 0}
    for case in cases:
        x = case.some_point(2)
        for anew in found:
            BestResponseSeparator(case.cuts.pool).separate(this := case.round_at(x, is_thorough=anew))
            rows = this.rows()
            assert (rows @ x < 1).all()
            assert (case.safe @ rows.T >= 1).all()
            found[anew] += len(rows)
    assert found[True] > found[False] > scaled(150)


def test_each_cut_can_be_rebuilt_from_its_origin(cases):
    rebuilt = 0
    for case in cases[:200]:
        case.cuts.separate(this := case.round_at(case.some_point(2)))
        for row, origin in zip(this.cuts, this.origins, strict=True):
            write_row(case.table, case.everything, *origin, again := np.empty_like(row))
            assert (again == row).all()
            rebuilt += 1
    assert rebuilt > 100


def test_a_full_pool_forgets_the_deviation_that_was_longest_out_of_use():
    known = Deviations.empty(3, 4)
    for now, found in enumerate([(1, 2), (3, 4, 5), (6, 7), (2, 1), (8, 9)], start=1):
        store(known, padded([found]), now)
    kept = {tuple(sorted(members[:size])) for members, size in zip(known.members, known.sizes, strict=True)}
    assert kept == {(1, 2), (6, 7), (8, 9)}


def test_the_dive_packs_disjoint_columns_and_is_optimal_where_the_lp_is_integer():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        starts, lengths = rng.integers(20, size=60), rng.integers(1, 4, size=60)
        steps = rng.integers(1, 7, size=(60, 1)) if seed % 2 else 1  # Intervals make the LP integer.
        rows = starts[:, None] + steps * np.arange(3)
        rows = np.where((np.arange(3) < lengths[:, None]) & (rows < 20), rows, 20)
        rows = np.vstack([np.column_stack([np.arange(20), np.full((20, 2), 20)]), rows])
        cost = np.append(np.zeros(20), rng.integers(1, 100, size=60) / 100)
        chosen = dive(rows, cost, 20)
        assert np.bincount(rows[chosen].ravel(), minlength=21)[:20].max() == 1
        if not seed % 2:
            best = [0.0] * 21
            for v in reversed(range(20)):
                best[v] = max(
                    cost[j] + best[v + (rows[j] < 20).sum()] for j in np.flatnonzero(rows[:, 0] == v)
                )
            assert cost[chosen].sum() == pytest.approx(best[0])


def test_every_rejected_solution_is_cut_off(cases, scaled):
    for case in cases[: scaled(500)]:
        for k in case.rng.integers(len(case.points), size=3):
            is_accepted = case.cuts.accepts(this := case.round_at(case.points[k], is_integer=True))
            assert is_accepted == (not len(rows := this.rows())) == case.is_safe[k]
            assert (case.safe @ rows.T >= 1).all()


def test_propagation_keeps_every_safe_solution(cases, scaled):
    removed = 0
    for case in cases:
        before = case.rng.random(len(case.everything)) < 0.8
        allowed, required = before.copy(), np.zeros(len(case.table.owner), dtype=bool)
        propagate(case.table, case.everything, allowed, required)
        for point in case.safe[~case.safe[:, ~before].any(axis=1)]:
            assert allowed[point > 0].all()
            assert set(np.flatnonzero(required)) <= set(case.table.vertices[point > 0].ravel())
        removed += (before & ~allowed).sum()
    assert removed > scaled(100)
