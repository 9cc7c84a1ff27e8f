import numpy as np
import pytest

from kepsolve_pipeline.report.statistics import geometric_mean, mean, ratio_of_sums, shifted_geometric_mean


def test_a_ratio_of_sums_is_not_a_mean_of_ratios():
    assert ratio_of_sums([1, 9, 2], [2, 8, 0]).value == pytest.approx(1.2)


def test_no_denominator_gives_no_ratio_and_one_instance_no_interval():
    assert ratio_of_sums([], []) is None
    assert ratio_of_sums([1, 0], [0, 0]) is None
    assert ratio_of_sums([3], [4]) == (0.75, None, None)


def test_the_interval_depends_on_the_seed_and_not_on_the_order():
    top, bottom = np.random.default_rng(1).uniform(1, 9, (2, 40))
    assert ratio_of_sums(top, bottom, 5) == ratio_of_sums(top[::-1], bottom[::-1], 5)
    assert ratio_of_sums(top, bottom, 5).low != ratio_of_sums(top, bottom, -5).low


@pytest.mark.parametrize("count", [100, 3000])
def test_the_interval_of_a_mean_is_the_textbook_one(count):
    values = np.random.default_rng(2).normal(size=count)
    found = mean(values)
    error = values.std() / np.sqrt(count)
    assert (found.low, found.high) == pytest.approx(
        values.mean() + np.array([-1.96, 1.96]) * error, abs=error / 5
    )


def test_geometric_means():
    assert geometric_mean([2, 8]) == pytest.approx((4, 2, 8))
    assert shifted_geometric_mean([0, 3], 1) == pytest.approx(1)
