"""Read a study of simulations from its TOML file. docs/simulations.md lists the keys."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from kepsolve.credits.fair_shares import FEW_COALITIONS, MAX_AGENTS, QUICKER_RULES, SHARE_RULES
from kepsolve.model.method import COMPARED
from kepsolve.support.settings import Section

from ..groups import read_study, set_name, shapes, specimen
from ..rules import RULE_KEYS, SWEPT_RULES, check_names, read_rules
from ..sources import Sources
from ..sweeps import variants
from .scenario import ACTIONS, BEHAVIOURS, Scenario
from .study import SimulationStudy

MAX_INSTANCES = 10_000
MAX_ROUNDS = 1_000
MAX_REPAIRS = 100

SHARED_KEYS = (
    *("profiles", "ndds", "instances", "rounds", "initial", "stay", "time_limit"),
    *("mechanisms", "credits", "behaviours", "shares", "repairs", "bridge_donors"),
    *RULE_KEYS,
)
SWEPT_KEYS = (*SWEPT_RULES, "shares", "repairs", "bridge_donors")


def parse(top: Section, sources: Sources) -> SimulationStudy:
    return SimulationStudy(*read_study(top, SHARED_KEYS, partial(_scenarios, sources)))


def _scenarios(sources: Sources, group: Section, seed: int) -> Iterator[Scenario]:
    """One set for each profile, sizes and swept value of a [[sets]] table."""
    group.allow(("prefix", "sizes", *SHARED_KEYS))
    for (variant, sweep), shape in product(variants(group, SWEPT_KEYS), shapes(group, sources)):
        common: dict[str, Any] = _common(variant) | {
            "seed": seed,
            "behaviours": _behaviours(group, len(shape.sizes)),
        }
        if common["shares"] not in FEW_COALITIONS and len(shape.sizes) > MAX_AGENTS:
            raise group.error("shares", f"must be {QUICKER_RULES} for more than {MAX_AGENTS} agents")
        name = set_name(group, shape.name, sweep.suffix)
        rules = read_rules(variant, sweep, sources)
        if common["repairs"] and rules.failure is None:
            raise variant.error("repairs", "needs the rule failure: without it, no transplant falls through")
        check_names(rules, name, partial(specimen, name, shape.profile, shape.sizes, common["ndds"]), sources)
        yield Scenario(name, shape.profile, shape.digest, shape.sizes, rules=rules, sweep=sweep, **common)


def _common(group: Section) -> dict[str, Any]:
    initial = group.get("initial", 0.25)
    if type(initial) not in (int, float) or not 0 <= initial <= 1:
        raise group.error("initial", f"must be a number from 0 to 1, not {initial!r}")
    credits = group.get("credits", [False, True])
    credits = credits if isinstance(credits, list) else [credits]
    if not credits or not all(isinstance(flag, bool) for flag in credits):
        raise group.error("credits", f"must be true, false or [false, true], not {credits!r}")
    if not (mechanisms := group.texts("mechanisms", list(COMPARED), COMPARED)):
        raise group.error("mechanisms", "must not be empty")
    if not isinstance(bridge_donors := group.get("bridge_donors", False), bool):
        raise group.error("bridge_donors", f"must be true or false, not {bridge_donors!r}")
    return {
        "repairs": group.integer("repairs", 0, most=MAX_REPAIRS),
        "bridge_donors": bridge_donors,
        "ndds": group.integer("ndds", 0),
        "rounds": group.integer("rounds", 24, least=1, most=MAX_ROUNDS),
        "initial": float(initial),
        "stay": group.integer("stay", 4, least=1, most=MAX_ROUNDS),
        "shares": group.text("shares", "shapley", SHARE_RULES),
        "instances": group.integer("instances", least=1, most=MAX_INSTANCES),
        "mechanisms": tuple(name for name in COMPARED if name in mechanisms),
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
