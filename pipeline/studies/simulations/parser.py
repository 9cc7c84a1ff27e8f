"""Read a study of simulations from its TOML file. docs/simulations.md lists the keys."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from kepsolve.credits.fair_shares import FEW_COALITIONS, MAX_AGENTS, QUICKER_RULES, SHARE_RULES
from kepsolve.model.method import COMPARED, TIES
from kepsolve.support.settings import Section

from ..groups import read_study, set_name, shapes, specimen
from ..mechanisms import read_mechanisms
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
    *("mechanisms", "credits", "behaviours", "shares", "repairs", "bridge_donors", "ties"),
    *RULE_KEYS,
)
SWEPT_KEYS = (*SWEPT_RULES, "shares", "repairs", "bridge_donors", "ties", "ndds", "stay")


def parse(top: Section, sources: Sources) -> SimulationStudy:
    for table in (top, *top.sections("sets")):
        if "certify" in table:
            raise table.error("certify", "is for studies of solves: certificates do not cover simulations")
    return SimulationStudy(*read_study(top, SHARED_KEYS, partial(_scenarios, sources)))


def _scenarios(sources: Sources, group: Section, seed: int) -> Iterator[Scenario]:
    """One set for each profile, sizes and swept value of a [[sets]] table."""
    group.allow(("prefix", "sizes", *SHARED_KEYS))
    for variant, sweep in variants(group, SWEPT_KEYS):
        for shape in shapes(variant, sources):
            common: dict[str, Any] = _common(variant, sources) | {
                "seed": seed,
                "behaviours": _behaviours(group, len(shape.sizes)),
            }
            if common["shares"] not in FEW_COALITIONS and len(shape.sizes) > MAX_AGENTS:
                raise group.error("shares", f"must be {QUICKER_RULES} for more than {MAX_AGENTS} agents")
            name = set_name(group, shape.name, sweep.suffix)
            rules = read_rules(variant, sweep, sources)
            if common["repairs"] and rules.failure is None:
                raise variant.error(
                    "repairs", "needs the rule failure: without it, no transplant falls through"
                )
            drawn_from = shape.generator, shape.sizes, shape.ndds
            check_names(rules, name, partial(specimen, name, *drawn_from, sources), sources)
            yield Scenario(name, *drawn_from, rules=rules, sweep=sweep, **common)


def _common(group: Section, sources: Sources) -> dict[str, Any]:
    initial = group.get("initial", 0.25)
    if type(initial) not in (int, float) or not 0 <= initial <= 1:
        raise group.error("initial", f"must be a number from 0 to 1, not {initial!r}")
    credits = group.get("credits", [False, True])
    credits = credits if isinstance(credits, list) else [credits]
    if not credits or not all(isinstance(flag, bool) for flag in credits):
        raise group.error("credits", f"must be true, false or [false, true], not {credits!r}")
    built_in, functions = read_mechanisms(group, sources, COMPARED)
    if not built_in and not functions:
        raise group.error("mechanisms", "must not be empty")
    ties = group.text("ties", "none", ("none", *TIES))
    if all(credits) and functions:
        raise group.error("credits", "must include false: a function gives credits no plans to choose from")
    if all(credits) and ties != "none":
        raise group.error(
            "ties", "needs a policy without credits: with them, credits choose among the optima"
        )
    if not isinstance(bridge_donors := group.get("bridge_donors", False), bool):
        raise group.error("bridge_donors", f"must be true or false, not {bridge_donors!r}")
    return {
        "repairs": group.integer("repairs", 0, most=MAX_REPAIRS),
        "bridge_donors": bridge_donors,
        "rounds": group.integer("rounds", 24, least=1, most=MAX_ROUNDS),
        "initial": float(initial),
        "stay": group.integer("stay", 4, least=1, most=MAX_ROUNDS),
        "shares": group.text("shares", "shapley", SHARE_RULES),
        "instances": group.integer("instances", least=1, most=MAX_INSTANCES),
        "mechanisms": (*built_in, *(function.name for function in functions)),
        "functions": functions,
        "ties": None if ties == "none" else ties,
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
