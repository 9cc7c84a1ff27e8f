from fractions import Fraction as F

import pytest

from kepsolve import Exchange, InputError, Pool, credits
from kepsolve.credits import Credits

# v(AB) = 4, v(AC) = 2 and v(ABC) = 6, so the Shapley shares are 3, 2 and 1.
SWAPS = [("A1", "B1"), ("A2", "B2"), ("A3", "C1")]
POOL = Pool.build(
    [arc for u, v in SWAPS for arc in ((u, v, 1), (v, u, 1))], {v: v[0] for swap in SWAPS for v in swap}
)


def test_only_what_took_place_counts_and_agents_may_join_or_be_absent():
    before = Credits({"A": F(1, 3), "Z": F(-1, 3)}, rounds=4)
    settlement = credits.settle(POOL, before, [Exchange("cycle", SWAPS[0])])
    assert settlement.shares == {"A": 1, "B": F(2, 3), "C": F(1, 3)}
    assert settlement.received == {"A": 1, "B": 1, "C": 0}
    assert settlement.after == Credits({"A": F(1, 3), "B": F(-1, 3), "C": F(1, 3), "Z": F(-1, 3)}, rounds=5)


def test_a_round_in_which_nothing_took_place_changes_no_credit():
    assert credits.settle(POOL, Credits({"A": 1, "B": -1}), []).after.balances == {"A": 1, "B": -1, "C": 0}


def test_an_infeasible_plan_is_not_settled():
    with pytest.raises(InputError, match="infeasible"):
        credits.settle(POOL, Credits(), [Exchange("cycle", ("A1", "C1"))])


def test_the_file_is_exact_and_replaced_only_when_asked(tmp_path):
    path, first = tmp_path / "c.json", Credits({"Zürich": F(1, 3), '"': F(-1, 3)}, 7)
    first.write(path)
    with pytest.raises(InputError, match="exists"):
        Credits().write(path)
    assert Credits.read(path) == first
    Credits().write(path, overwrite=True)
    assert Credits.read(path) == Credits()
    assert list(tmp_path.iterdir()) == [path]


def test_typed_decimals_are_exact(tmp_path):
    (tmp_path / "c.json").write_text('{"format_version": 1, "balances": {"A": 0.1, "B": "0.2", "C": -0.3}}')
    assert Credits.read(tmp_path / "c.json").balances == {"A": F(1, 10), "B": F(1, 5), "C": F(-3, 10)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty|JSON"),
        ("[1]", "no credits file"),
        ('{"format_version": 1, "exchanges": []}', "no credits file"),
        ('{"format_version": 2}', "version 2.*upgrade"),
        ('{"format_version": 1, "balances": {"A": 1', "cut short"),
        ('{"format_version": 1, "balances": [1]}', "each agent"),
        ('{"format_version": 1, "balances": {"A": 1}}', "add up to 1"),
        ('{"format_version": 1, "balances": {"A": 1, "A": 0}}', "twice"),
        ('{"format_version": 1, "balances": {}, "rounds": -1}', "rounds"),
        *(
            (f'{{"format_version": 1, "balances": {{"A": {value}}}}}', "credit of 'A'")
            for value in ("NaN", "true", "null", '"1/0"', '"1e999999999"', "1e30", '"many"')
        ),
    ],
)
def test_a_bad_file_gets_one_clear_error(tmp_path, text, cause):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match=rf"c\.json.*({cause})"):
        Credits.read(tmp_path / "c.json")
