"""Check ``maxrp`` on the pools of study 1 against one program that lists every subset rejection constraint.

It shares no code with the solver. Agents of 10 pairs have few enough subsets.
"""

import click
import mip

import kepsolve
from kepsolve.generators.random_pools import derive_seed

PAIRS, INSTANCES, PROFILE = 10, 50, "saidman-web"


def cycles(pool: kepsolve.Pool) -> list[frozenset[int]]:
    """The sets of two or three pairs that can form a cycle."""
    arcs = set(zip(pool.tail.tolist(), pool.head.tolist(), strict=True))
    found = {frozenset((u, v)) for u, v in arcs if (v, u) in arcs}
    found |= {frozenset((u, v, w)) for u, v in arcs for w in range(len(pool.ids)) if {(v, w), (w, u)} <= arcs}
    return sorted(found, key=sorted)


def optimum(pool: kepsolve.Pool, seconds: float) -> int | None:
    """The most transplants of a rejection-proof plan, or None without a proof in time."""
    model = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.CBC)
    model.verbose, model.threads, model.max_mip_gap, model.max_mip_gap_abs = 0, 1, 0, 0.5
    x = {cycle: model.add_var(obj=len(cycle), var_type=mip.BINARY) for cycle in cycles(pool)}
    for v in range(len(pool.ids)):
        if uses := [x[cycle] for cycle in x if v in cycle]:
            model.add_constr(mip.xsum(uses) <= 1)
    for agent in range(len(pool.agents)):
        owned = frozenset(v for v, owner in enumerate(pool.owner) if owner == agent)
        # Any other set holds one of these that has the same β, and whose constraint is stronger.
        packed = {frozenset[int]()}
        for cycle in filter(owned.issuperset, x):
            packed |= {subset | cycle for subset in packed if not subset & cycle}
        for subset in sorted(filter(None, packed), key=sorted):
            model.add_constr(mip.xsum(len(c & owned) * x[c] for c in x if c & subset) >= len(subset))
    proven = model.optimize(max_seconds=seconds) == mip.OptimizationStatus.OPTIMAL
    return round(float(model.objective_value or 0)) if proven else None


@click.command(help=__doc__)
@click.argument("agents", type=int, nargs=-1, required=True)
@click.option("--seconds", default=10.0, show_default=True, help="The limit of the program, for one pool.")
def main(agents: tuple[int, ...], seconds: float) -> None:
    for count in agents:
        sizes, verdicts = [PAIRS] * count, []
        for index in range(INSTANCES):
            pool = kepsolve.generate(PROFILE, sizes, seed=derive_seed(1, PROFILE, sizes, 0, index))
            ours = kepsolve.solve(pool).value
            # A plan that meets the social optimum cannot be too small.
            if ours < kepsolve.solve(pool, "social").value:
                theirs = optimum(pool, seconds)
                verdicts.append("open" if theirs is None else "confirmed" if theirs == ours else "wrong")
        counts = ", ".join(f"{verdicts.count(word)} {word}" for word in ("confirmed", "open", "wrong"))
        click.echo(f"{PAIRS}x{count}: {len(verdicts)} of {INSTANCES} pools lose a transplant: {counts}")


if __name__ == "__main__":
    main()
