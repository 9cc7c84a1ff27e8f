"""Read a study of solves from its TOML file. docs/studies.md lists the keys."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from kepsolve.model.method import ALGORITHMS
from kepsolve.support.settings import Section

from ..groups import RULE_KEYS, read_rules, read_study, set_name, shapes
from ..sources import Sources
from ..sweeps import variants
from .metrics import METRICS
from .origins import find_pools
from .sets import InstanceSet, Timing
from .study import SolveStudy

MAX_INSTANCES = 1_000_000

SHARED_KEYS = ("instances", "metrics", "algorithm", "focal", "time_limit", "compare_with_paper", *RULE_KEYS)
GENERATOR_KEYS = ("profiles", "sizes", "ndds")
POOL_KEYS = ("pools", "agents")


def parse(top: Section, sources: Sources) -> SolveStudy:
    study = SolveStudy(*read_study(top, SHARED_KEYS, partial(_sets, sources)))
    if sum(origin.instances for origin in study.sets) > MAX_INSTANCES:
        raise top.error("instances", f"must add up to at most {MAX_INSTANCES:,}")
    return study


def _sets(sources: Sources, group: Section, seed: int) -> Iterator[InstanceSet]:
    """One set for each profile, sizes and swept value of a [[sets]] table."""
    group.allow(("prefix", "timings", *GENERATOR_KEYS, *POOL_KEYS, *SHARED_KEYS))
    own = "pools" in group
    for key in GENERATOR_KEYS if own else POOL_KEYS:
        if key in group:
            raise group.error(key, "does not go with pools" if own else "goes only with pools")
    for variant, sweep in variants(group, RULE_KEYS):
        common = _common(variant, seed)
        value = common.rules.agent_value
        suffixes = "" if value == "count" else value, sweep.without("agent_value").suffix
        for origin in [_own(variant, common, sources)] if own else _generated(variant, common, sources):
            timings = _timings(variant, origin.instances)
            if not origin.metrics and not timings:
                raise group.error("metrics", "is empty and there are no timings: nothing to solve")
            yield replace(origin, name=set_name(group, origin.name, *suffixes), timings=timings, sweep=sweep)


def _common(group: Section, seed: int) -> InstanceSet:
    """What all the sets of a table share."""
    metrics = group.texts("metrics", [] if "timings" in group else list(METRICS), METRICS)
    return InstanceSet(
        name="",
        family="",
        split="",
        instances=group.integer("instances", MAX_INSTANCES if "pools" in group else None, least=1),
        rules=read_rules(group),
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
    for shape in shapes(group, sources):
        yield replace(
            common,
            name=shape.name,
            family=shape.family,
            split=shape.split,
            profile=shape.profile,
            profile_digest=shape.digest,
            sizes=shape.sizes,
            ndds=ndds,
        )


def _own(group: Section, common: InstanceSet, sources: Sources) -> InstanceSet:
    name, pools = find_pools(group, sources)
    pools = pools[: common.instances]
    return replace(common, name=name, family=f"{name}/", instances=len(pools), pools=pools)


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
