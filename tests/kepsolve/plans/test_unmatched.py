from collections import Counter
from dataclasses import replace

import numpy as np

from kepsolve import Pool, Rules
from kepsolve.model.binding import Binding
from kepsolve.plans import unmatched
from kepsolve.plans.unmatched import EXCLUDED, NO_DONOR, NO_EXCHANGE, NOT_CHOSEN, UNKNOWN, reasons
from tests.brute import Brute, programme_case


def test_the_reasons_agree_with_a_listing_under_random_rules():
    seen = Counter()
    for seed in range(400):
        pool, rules = programme_case(seed)
        if seed % 2:
            owner = np.random.default_rng(seed).integers(4, size=len(pool.ids), dtype=np.int32)
            pool = replace(pool, agents=tuple("ABCD"), owner=owner)
            rules = replace(rules, max_agents=1 + seed % 3, max_cycle=4)
        if seed % 5 < 2:
            rules = replace(rules, chains_end_at_home=True, shared_chains=True, max_chain=2 + seed % 4)
        possible = {v for exchange in Brute(pool, rules).exchanges for v in exchange.vertices}
        expected = {
            v: NOT_CHOSEN if v in possible else NO_EXCHANGE if v in pool.head else NO_DONOR
            for v in np.flatnonzero(~pool.ndd).tolist()
        }
        expected |= {v: EXCLUDED for v in expected if pool.ids[v] in rules.exclude}
        assert reasons(Binding(pool, rules), ()) == expected, seed
        seen.update(expected.values())
    assert len(seen) == 4


def test_long_limits_are_exact_and_a_search_that_gives_up_says_so(monkeypatch):
    ring = Pool.build([(str(k), str((k + 1) % 60), 1) for k in range(60)], {str(k): "A" for k in range(60)})
    for limit, reason in ((59, NO_EXCHANGE), (60, NOT_CHOSEN)):
        assert set(reasons(Binding(ring, Rules(max_cycle=limit)), ()).values()) == {reason}
    monkeypatch.setattr(unmatched, "MAX_STEPS", 1000)
    assert set(reasons(Binding(ring, Rules(max_cycle=59)), ()).values()) == {NO_EXCHANGE, UNKNOWN}
