"""False proofs: changed plans, pools, rules and certificates, held against enumeration.

python -m tests.sweep_certificates 0 700

Each seed certifies a small pool, and makes 40 tries from that certificate. A try may pass only if its claim
is true. The second checker, tests/plain_checker.py, must also come to the same verdict.
"""

import argparse
import copy
import io
import json
import random
import warnings
from collections import Counter
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import kepsolve
from kepsolve.certificates import refutation, rejection_proof
from kepsolve.certificates.certifier import Certifier
from kepsolve.checker.claims import check
from kepsolve.checker.program import Program
from kepsolve.checker.reading import Invalid
from kepsolve.checker.rejections import Rejections
from kepsolve.model.binding import Binding
from kepsolve.model.method import COMPARED
from kepsolve.model.pool import with_details
from kepsolve.support.clock import NO_LIMIT
from tests import brute, seed_loop
from tests.plain_checker import PlainChecker, Refused

TRIES = 40
CASES = (
    lambda seed: brute.small_case(seed, pairs=(7, 10)),
    brute.programme_case,
    brute.policy_case,
    brute.expected_case,
    brute.function_case,
    brute.alone_case,
)


def case_of(seed):
    pool, rules = CASES[seed % len(CASES)](seed)
    return pool, replace(rules, max_coalition=1, coalition_margin=0)


def listed(pool, rules):
    return Rejections(Program(Binding(pool, rules)))


@contextmanager
def few_cuts():
    """Small pools seldom branch unless the cuts at fractional points are left out."""
    p = refutation.PARAMETERS
    without = replace(p, tree=replace(p.tree, first_rounds=0, root_rounds=0, node_rounds=0))
    with (
        patch.object(refutation, "ROUNDING_ROUNDS", (0, 0)),
        patch.object(rejection_proof, "PARAMETERS", without),
    ):
        yield


def lines_of(rejections, result):
    return [json.loads(line) for line in Certifier(rejections, result).text(NO_LIMIT).splitlines()]


def as_file(lines):
    return io.BytesIO("".join(json.dumps(line) + "\n" for line in lines).encode())


class Setting:
    """A pool under rules, as the checker, the second checker and the enumeration see it."""

    def __init__(self, pool, rules):
        self.rejections, self.brute = listed(pool, rules), brute.Brute(pool, rules)
        self.plain, self._optima = PlainChecker(self.brute), {}

    def paths(self, solution):
        """The plan's exchanges in this setting, or None if it lacks one."""
        known = {(x, x.donors): e for e in self.brute.exchanges if (x := self.brute.spelled(e))}
        found = tuple(known.get((x, x.donors)) for x in solution)
        return None if None in found else found

    def is_true(self, claim, mechanism, plan):
        truth = self.brute
        if mechanism not in self._optima:
            self._optima[mechanism] = truth.optimum(mechanism)
        if claim == "infeasible":
            return self._optima[mechanism] is None
        is_admitted = truth.serves(plan) and truth.keeps(plan) and truth.admits(mechanism, plan)
        return is_admitted and truth.rank(plan) == self._optima[mechanism]

    def passes(self, mechanism, plan, lines):
        try:
            check(self.rejections, mechanism, tuple(map(self.brute.spelled, plan)), as_file(lines))
            verdict = True
        except (Invalid, kepsolve.InputError):
            verdict = False
        try:
            self.plain.check(mechanism, plan, lines)
            second = True
        except Refused:
            second = False
        assert verdict == second, f"the checker says {verdict}, and the second checker {second}"
        return verdict


def with_another_arc(pool, rng):
    """It copies the columns of an arc into the same recipient."""
    details = pool.details
    if not len(details.head):
        return pool
    arc, donor = rng.randrange(len(details.head)), rng.randrange(len(details.donor_ids))
    if ((details.donor == donor) & (details.head == details.head[arc])).any():
        return pool
    more = details.with_arcs(np.append(np.arange(len(details.head)), arc))
    return with_details(pool, replace(more, donor=np.append(details.donor, donor)).sorted())


def other_rules(rules, rng):
    changes = [
        {"max_cycle": min(rules.max_cycle + 1, 4)},
        {"max_chain": min(rules.max_chain + 1, 4)},
        {"shared_chains": True, "chains_end_at_home": False},
        {"agent_value": "score" if rules.agent_value == "count" else "count"},
        {"objectives": ["score" if rules.social_value == "count" else "count"]},
        {"limits": (), "require": ()},
        {"agents": {}, "max_agents": None, "forbid": ()},
    ]
    return replace(rules, **rng.choice(changes))


def _numbers(data):
    """Each whole number in nested lists, as its list and its place there."""
    for k, item in enumerate(data):
        if isinstance(item, list):
            yield from _numbers(item)
        elif isinstance(item, int):
            yield data, k


def changed(lines, rng):
    """With another multiplier, cut, threshold or branch, or with a step left out, doubled or moved."""
    header, *steps = copy.deepcopy(lines)
    kind = rng.choice(sorted({step[0] for step in steps}))
    at = rng.choice([k for k, step in enumerate(steps) if step[0] == kind])
    if (numbers := list(_numbers(steps[at]))) and rng.random() < 0.85:
        for within, k in rng.choices(numbers, k=rng.choice((1, 1, 2, 5))):
            old = within[k]
            options = [0, -1, old + 1, old - 1, -old, 2 * old, old // 2, rng.randint(0, 10)]
            within[k] = rng.choice(options + [old << 61, 1 << 63, 1 << 64] * (kind in ("close", "fix")))
    else:
        step = steps[at] if rng.random() < 0.3 else steps.pop(at)
        if rng.random() < 0.6:
            steps.insert(rng.randint(0, len(steps)), step)
    return [header, *steps]


def certified(seed, mechanism):
    """A pool, rules, a result and its certificate. Most certificates of such small pools have only leaves. So
    two seeds in three go on drawing until there is a rarer kind of step.
    """
    rare = (None, "cuts" if mechanism == "maxrp" else "round", ("together", "worth")[seed % 2])[seed % 3]
    for k in range(40):
        pool, rules = case_of(seed + 100_003 * k)
        result = kepsolve.solve(pool, mechanism, rules=rules)
        with few_cuts() if seed % 3 == 2 else nullcontext():
            lines = lines_of(listed(pool, rules), result)
        if rare is None or any(step[0] == rare for step in lines[1:]):
            break
    return pool, rules, result, lines


def tries(seed, count=TRIES):
    """Counts the tries by whether their claim is true and whether they pass. Raises if a false one does."""
    rng, mechanism = random.Random(seed), (*COMPARED, "maxrp", "maxrp")[seed % 5]
    pool, rules, result, honest = certified(seed, mechanism)
    base, seen = Setting(pool, rules), Counter()
    assert base.passes(mechanism, base.paths(result.solution), honest)
    assert base.is_true(honest[0]["claim"], mechanism, base.paths(result.solution))
    seen.update(f"steps of the kind {step[0]}" for step in honest[1:])
    settings = []
    for given in [(with_another_arc(pool, rng), rules) for _ in range(3)] + [(pool, other_rules(rules, rng))]:
        try:
            settings.append(Setting(*given))
        except kepsolve.InputError:
            continue  # The new arc or the new rules need a number that the pool lacks.
    ranked = base.brute.ranked
    place = next((k for k, plan in enumerate(ranked) if set(plan) == set(base.paths(result.solution))), 0)
    for _ in range(count):
        setting, claimed, lines, what = base, mechanism, copy.deepcopy(honest), rng.random()
        if what < 0.3 and settings:
            setting = rng.choice(settings)
        elif what < 0.4:
            claimed = lines[0]["mechanism"] = rng.choice(COMPARED)
        plan = setting.paths(result.solution) or ()
        if what > 0.5:  # A plan that ranks near the optimum: a worse one, or one that is not admitted.
            plan, lines[0]["claim"] = rng.choice(ranked[max(place - 5, 0) : place + 20]), "optimal"
        if lines[0]["claim"] == "optimal":  # A forger would see to this.
            lines[0]["bounds"] = [sum(level[e] for e in plan) for level in setting.plain.levels]
        if 0.4 <= what <= 0.5 or rng.random() < 0.6:
            lines = changed(lines, rng)
        is_true, passes = (
            setting.is_true(lines[0]["claim"], claimed, plan),
            setting.passes(claimed, plan, lines),
        )
        assert is_true or not passes, f"a false proof passes: {lines}"
        seen[f"{'true' if is_true else 'false'} claims {'accepted' if passes else 'refused'}"] += 1
    return seen


def _tries_without_warnings(seed):
    with warnings.catch_warnings(action="ignore", category=kepsolve.InputWarning):
        return tries(seed)


if __name__ == "__main__":
    seed_loop.run(_tries_without_warnings, seed_loop.options_of(argparse.ArgumentParser(description=__doc__)))
