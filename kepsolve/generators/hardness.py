"""The pools by which Blom, Smeulders and Spieksma show ``maxrp`` to be Σ₂ᵖ-hard. Their answers are known."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from kepsolve.errors import InputError
from kepsolve.model.pool import Pool
from kepsolve.support.arguments import as_list, as_whole


def _variable(z: int) -> Iterator[tuple[str, ...]]:
    for literal in (z, -z):
        yield f"z({z})", f"z({literal},1)", f"z({literal},2)"
        for j in (1, 2):
            yield f"z({literal},{j})", f"a({z},{j})", f"g({literal},{j})"


def _clause(c: int) -> Iterator[tuple[str, ...]]:
    yield f"c({c},1)", f"c({c},2)", f"c({c},3)"
    yield f"d({c})", f"c({c},1)"
    yield f"c({c},2)", f"b({c},1)", f"b({c},2)"
    yield f"c({c},3)", f"b({c},3)", f"b({c},4)"


def _numbers(name: str, given: object) -> list[int]:
    return [
        as_whole(f"each entry of {name}", each) for each in as_list(name, given, "a list of whole numbers")
    ]


def hardness_pool(clauses: Sequence[Sequence[int]], x: Collection[int]) -> tuple[Pool, int]:
    """Build the pool of a CNF formula, on which ``maxrp`` decides that formula.

    Args:
        clauses: Lists of literals. Variable z is written z, or -z when negated.
        x: The variables of the set X. The others form Y.

    Returns:
        The pool and a threshold. ``maxrp``, with the default rules, reaches the threshold exactly when
        some assignment of X leaves the formula unsatisfiable for every assignment of Y.

    Raises:
        InputError: A variable does not occur exactly twice plain and twice negated.
    """
    clauses = [_numbers("a clause", clause) for clause in as_list("clauses", clauses, "a list of clauses")]
    x = _numbers("x", x)
    occurrences = Counter(literal for clause in clauses for literal in clause)
    variables = sorted({abs(literal) for literal in occurrences} | set(x))
    for z in variables:
        if z <= 0 or occurrences[z] != 2 or occurrences[-z] != 2:
            raise InputError(
                f"variable {z} must be positive, and occur exactly twice plain and twice negated"
            )
    cycles = [cycle for z in variables for cycle in _variable(z)]
    seen: Counter[int] = Counter()
    for c, clause in enumerate(clauses, start=1):
        cycles += _clause(c)
        for literal in clause:
            seen[literal] += 1
            cycles.append((f"g({literal},{seen[literal]})", f"d({c})"))
    arcs = {(u, v, 1.0) for cycle in cycles for u, v in zip(cycle, cycle[1:] + cycle[:1], strict=True)}
    green = {name for z in x for cycle in _variable(z) for name in cycle if name.startswith("z")}
    owners = {u: "green" if u in green or u.startswith("c") else "blue" for u, _, _ in arcs}
    return Pool.build(arcs, owners), 9 * len(variables) + 5 * len(clauses) + 3
