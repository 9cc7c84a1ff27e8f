import numpy as np
import pytest

from kepsolve import InputError, Pool

POOL = Pool.build([("a", "b"), ("b", "a"), ("b", "c")], dict.fromkeys("abc", "A"))


@pytest.mark.parametrize("kind", [list, tuple, np.array])
def test_the_flags_may_be_any_sequence(kind):
    part = POOL.subpool(kind([False, True, True]))
    assert (part.ids, part.tail.tolist(), part.head.tolist()) == (("b", "c"), [0], [1])


@pytest.mark.parametrize("keep", [["a", "b", "c"], [0, 1, 2], np.array([0, 1, 1]), [True], "abc", None])
def test_anything_else_is_refused(keep):
    with pytest.raises(InputError, match="one True or False for each of the 3 vertices"):
        POOL.subpool(keep)
