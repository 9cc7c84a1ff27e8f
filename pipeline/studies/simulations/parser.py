"""Read a study of simulations from its TOML file. docs/credits.md lists the keys."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from kepsolve.credits.sharing import MAX_SHAPLEY_AGENTS, SHARE_RULES
from kepsolve.rules import VALUE_KINDS
from pipeline.studies import Sources
from pipeline.studies.groups import RULE_KEYS, read_rules, read_sets, set_name, splits
from pipeline.studies.section import Section
from pipeline.studies.simulations.study import ACTIONS, BEHAVIOURS, Scenario, SimulationStudy
from pipeline.studies.solves.origins import find_profile

MECHANISMS = ["social", "maxint", "maxrp"]
MAX_INSTANCES = 10_000
MAX_ROUNDS = 1_000

# Given at the top of the file, these are the defaults of every [[sets]].
SHARED_KEYS = (
    *("profiles", "ndds", "instances", "rounds", "initial", "stay", "time_limit"),
    *("mechanisms", "credits", "behaviours", "shares"),
    *RULE_KEYS,
)


def parse(top: Section, sources: Sources) -> SimulationStudy:
    top.allow(("format", "kind", "name", "seed", "sets", *SHARED_KEYS))
    seed = top.integer("seed", 1)
    sets = read_sets(top, lambda group: _scenarios(group, seed, sources))
    return SimulationStudy(top.text("name", Path(top.place).stem), seed, sets)


def _scenarios(group: Section, seed: int, sources: Sources) -> Iterator[Scenario]:
    """One set for each profile and sizes of a [[sets]] table."""
    group.allow(("prefix", "sizes", *SHARED_KEYS))
    common = _common(group)
    cases = list(product(group.texts("profiles"), splits(group)))
    if not cases:
        raise group.error("profiles and sizes", "must not be empty")
    for profile, (split, sizes) in cases:
        if common["shares"] == "shapley" and len(sizes) > MAX_SHAPLEY_AGENTS:
            raise group.error("shares", f"must be benefit or equal for more than {MAX_SHAPLEY_AGENTS} agents")
        name = set_name(group, Path(profile).stem, split)
        found = find_profile(profile, group, sources)
        behaviours = _behaviours(group, len(sizes))
        yield Scenario(
            name, found["profile"], found["digest"], sizes, seed=seed, behaviours=behaviours, **common
        )


def _common(group: Section) -> dict[str, Any]:
    initial = group.get("initial", 0.25)
    if type(initial) not in (int, float) or not 0 <= initial <= 1:
        raise group.error("initial", f"must be a number from 0 to 1, not {initial!r}")
    credits = group.get("credits", [False, True])
    credits = credits if isinstance(credits, list) else [credits]
    if not credits or not all(isinstance(flag, bool) for flag in credits):
        raise group.error("credits", f"must be true, false or [false, true], not {credits!r}")
    if not (mechanisms := group.texts("mechanisms", MECHANISMS, MECHANISMS)):
        raise group.error("mechanisms", "must not be empty")
    return {
        "ndds": group.integer("ndds", 0),
        "rounds": group.integer("rounds", 24, least=1, most=MAX_ROUNDS),
        "initial": float(initial),
        "stay": group.integer("stay", 4, least=1, most=MAX_ROUNDS),
        "rules": read_rules(group, group.text("agent_value", "count", VALUE_KINDS)),
        "shares": group.text("shares", "shapley", SHARE_RULES),
        "instances": group.integer("instances", least=1, most=MAX_INSTANCES),
        "mechanisms": tuple(name for name in MECHANISMS if name in mechanisms),
        "credits": tuple(sorted(set(credits))),
        "time_limit": group.positive("time_limit", 600),
    }


def _behaviours(group: Section, agents: int) -> tuple[str, ...]:
    """``truthful`` is always run: the others are measured against it."""
    names = group.texts("behaviours", list(ACTIONS))
    for name in names:
        mix = name.split("+")
        if name not in BEHAVIOURS and (len(mix) != agents or not set(mix) <= set(ACTIONS)):
            raise group.error(
                "behaviours",
                f"must be {', '.join(BEHAVIOURS)}, or one of {', '.join(ACTIONS)} for each of the "
                f"{agents} agents, joined by +, not {name!r}",
            )
    return tuple(dict.fromkeys(["truthful", *names]))
