"""Read a study of solves from its TOML file. docs/studies.md lists the keys."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

from kepsolve.pool import MAX_VERTICES
from kepsolve.rules import ALGORITHMS, VALUE_KINDS, Rules
from pipeline.studies import Sources
from pipeline.studies.section import Section
from pipeline.studies.solves.metrics import METRICS
from pipeline.studies.solves.origins import find_pools, find_profile
from pipeline.studies.solves.sets import InstanceSet, Timing
from pipeline.studies.solves.study import SolveStudy

MAX_INSTANCES = 1_000_000

# Given at the top of the file, these are the defaults of every [[sets]].
SHARED_KEYS = (
    *("instances", "metrics", "algorithm", "focal", "time_limit", "compare_with_paper"),
    *("max_cycle", "max_chain", "agent_value", "social_value", "shared_chains"),
)
GENERATOR_KEYS = ("profiles", "sizes", "ndds")
POOL_KEYS = ("pools", "agents")


def parse(top: Section, sources: Sources) -> SolveStudy:
    top.allow(("format", "kind", "name", "seed", "sets", *SHARED_KEYS))
    seed = top.integer("seed", 1)
    sets: dict[str, InstanceSet] = {}
    for group in top.sections("sets", inherit=True):
        for origin in _sets(group, seed, sources):
            # Names become file names, and some file systems ignore case.
            if sets.setdefault(origin.name.casefold(), origin) is not origin:
                raise group.error(
                    "prefix", f"is needed, or a repeat must go: two sets are called {origin.name}"
                )
    if not sets:
        raise top.error("sets", "is missing: a study needs at least one [[sets]]")
    if sum(origin.instances for origin in sets.values()) > MAX_INSTANCES:
        raise top.error("instances", f"must add up to at most {MAX_INSTANCES:,}")
    return SolveStudy(top.text("name", Path(top.place).stem), seed, tuple(sets.values()))


def _sets(group: Section, seed: int, sources: Sources) -> Iterator[InstanceSet]:
    """One set for each profile, sizes and agent value of a [[sets]] table."""
    group.allow(("prefix", "timings", *GENERATOR_KEYS, *POOL_KEYS, *SHARED_KEYS))
    own = "pools" in group
    for key in GENERATOR_KEYS if own else POOL_KEYS:
        if key in group:
            raise group.error(key, "does not go with pools" if own else "goes only with pools")
    common = _common(group, seed)
    origins = [_own(group, common, sources)] if own else list(_generated(group, common, sources))
    values = group.texts("agent_value", ["count"], VALUE_KINDS)
    if not origins or not values:
        raise group.error("profiles, sizes and agent_value", "must not be empty")
    for origin, agent_value in product(origins, values):
        rules = replace(origin.rules, agent_value=agent_value)
        parts = [group.text("prefix", ""), origin.name, "score" if agent_value == "score" else ""]
        name = re.sub(r"[^\w+.-]+", "_", "-".join(filter(None, parts))).lstrip(".-")
        if not 0 < len(name.encode()) <= 200:
            raise group.error("prefix", f"and the names of the sizes must give a short name, not {name!r}")
        timings = _timings(group, origin.instances)
        if not origin.metrics and not timings:
            raise group.error("metrics", "is empty and there are no timings: nothing to solve")
        yield replace(origin, name=name, rules=rules, timings=timings)


def _common(group: Section, seed: int) -> InstanceSet:
    """What all the sets of a table share."""
    rules = Rules(
        max_cycle=group.integer("max_cycle", 3, most=MAX_VERTICES),
        max_chain=group.integer("max_chain", 3, most=MAX_VERTICES),
        social_value=group.text("social_value", "count", VALUE_KINDS),
        shared_chains=group.flag("shared_chains", False),
    )
    metrics = group.texts("metrics", [] if "timings" in group else list(METRICS), METRICS)
    return InstanceSet(
        name="",
        family="",
        split="",
        instances=group.integer("instances", MAX_INSTANCES if "pools" in group else None, least=1),
        rules=rules,
        metrics=tuple(dict.fromkeys(metrics)),
        algorithm=group.text("algorithm", None, ALGORITHMS) if "algorithm" in group else None,
        all_focal=group.text("focal", "rotate", ("rotate", "all")) == "all",
        time_limit=group.positive("time_limit", 600),
        timings=(),
        seed=seed,
        compare_with_paper=group.flag("compare_with_paper", False),
    )


def _generated(group: Section, common: InstanceSet, sources: Sources) -> Iterator[InstanceSet]:
    ndds = group.integer("ndds", 0)
    for name, (split, sizes) in product(group.texts("profiles"), splits(group)):
        if ndds >= sum(sizes):
            raise group.error(
                "ndds", f"must be below the {sum(sizes)} vertices of {split}, which include them"
            )
        found = find_profile(name, group, sources)
        yield replace(
            common,
            name=f"{Path(name).stem}-{split}",
            family=found["family"],
            split=split,
            profile=found["profile"],
            profile_digest=found["digest"],
            sizes=sizes,
            ndds=ndds,
        )


def _own(group: Section, common: InstanceSet, sources: Sources) -> InstanceSet:
    name, pools = find_pools(group, sources)
    pools = pools[: common.instances]
    return replace(common, name=name, family=f"{name}/", instances=len(pools), pools=pools)


def splits(group: Section) -> list[tuple[str, tuple[int, ...]]]:
    """The key ``sizes``: a list of "PAIRSxAGENTS" and of lists of sizes, or a table that names them."""
    given = group.get("sizes")
    if not isinstance(given, dict | list):
        given = [given]
    entries = list(given.items()) if isinstance(given, dict) else [("", entry) for entry in given]
    found = []
    for name, entry in entries:
        if isinstance(entry, str) and (match := re.fullmatch(r"([0-9]{1,5})x([0-9]{1,5})", entry)):
            sizes, label = [int(match[1])] * int(match[2]), entry
        elif isinstance(entry, list) and all(type(size) is int for size in entry):
            sizes, label = entry, "+".join(map(str, entry))
        else:
            raise group.error("sizes", f'must look like ["10x4", [50, 25, 25]], but holds {entry!r}')
        if not sizes or min(sizes) < 1 or sum(sizes) > MAX_VERTICES or not name.isprintable():
            cause = (
                f"needs 1 or more vertices an agent, and {MAX_VERTICES:,} at most in all: {name or entry!r}"
            )
            raise group.error("sizes", cause)
        found.append((name or label, tuple(sizes)))
    return found


def _timings(group: Section, instances: int) -> tuple[Timing, ...]:
    timings: dict[tuple[str, bool], Timing] = {}
    for entry in group.sections("timings"):
        entry.allow(("algorithm", "tiebreak", "instances", "time_limit"))
        timing = Timing(
            entry.text("algorithm", None, ALGORITHMS),
            entry.flag("tiebreak", True),
            min(instances, entry.integer("instances", instances, least=1)),
            entry.positive("time_limit", group.positive("time_limit", 600)),
        )
        if not timing.tiebreak and timing.algorithm != "row-generation":
            raise entry.error("tiebreak", "can be switched off only for row-generation")
        if timings.setdefault((timing.algorithm, timing.tiebreak), timing) is not timing:
            raise entry.error("algorithm", "and tiebreak repeat an earlier timing")
    return tuple(timings.values())
