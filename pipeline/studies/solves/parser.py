"""Read a study of solves from its TOML file. docs/studies.md lists the keys."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from kepsolve.model.method import ALGORITHMS, COMPARED, TIES
from kepsolve.model.pool import Pool
from kepsolve.support.settings import Section

from ..functions import Function, is_function_name, read_function
from ..groups import read_study, set_name, shapes, specimen
from ..mechanisms import read_mechanisms
from ..rules import RULE_KEYS, SWEPT_RULES, check_names, read_rules
from ..sources import Sources
from ..sweeps import Sweep, variants
from .metrics import METRICS, OF_MECHANISM, metric_of, own_metrics
from .origins import find_pools, read_again
from .sets import InstanceSet, Timing
from .study import SolveStudy

MAX_INSTANCES = 1_000_000

SHARED_KEYS = (
    *("instances", "metrics", "mechanisms", "algorithm", "ties", "focal", "time_limit", "compare_with_paper"),
    *("ties_for", "certify", "certify_time_limit"),
    *RULE_KEYS,
)
GENERATOR_KEYS = ("profiles", "sizes", "ndds")
LAYOUT_KEYS = ("header", "transpose")


def parse(top: Section, sources: Sources) -> SolveStudy:
    study = SolveStudy(*read_study(top, SHARED_KEYS, partial(_sets, sources)))
    if sum(origin.instances for origin in study.sets) > MAX_INSTANCES:
        raise top.error("instances", f"must add up to at most {MAX_INSTANCES:,}")
    return study


def _sets(sources: Sources, group: Section, seed: int) -> Iterator[InstanceSet]:
    """One set for each profile, sizes and swept value of a [[sets]] table."""
    group.allow(("prefix", "timings", *GENERATOR_KEYS, "pools", *LAYOUT_KEYS, *SHARED_KEYS))
    own = "pools" in group
    for key in GENERATOR_KEYS:
        if own and key in group:
            raise group.error(key, "does not go with pools")
    for key in LAYOUT_KEYS:
        if not own and key in group:
            raise group.error(key, "goes only with pools")
    if not own and not isinstance(group.data.get("agents", {}), dict):
        raise group.error("agents", "goes only with pools, unless it holds each agent's own rules")
    sets = list(_swept_sets(group, seed, sources))
    return _tied_once(_with_turns(sets, sources) if own else sets)


def _swept_sets(group: Section, seed: int, sources: Sources) -> Iterator[InstanceSet]:
    own = "pools" in group
    for variant, sweep in variants(group, (*SWEPT_RULES, "ties", "ndds")):
        common = _common(variant, seed, sweep, sources)
        value = common.rules.agent_value
        suffixes = "" if value == "count" else value, sweep.without("agent_value").suffix
        for origin in [_own(variant, common, sources)] if own else _generated(variant, common, sources):
            timings = _timings(variant, origin.instances)
            if not origin.metrics and not timings:
                raise group.error("metrics", "is empty and there are no timings: nothing to solve")
            origin = replace(origin, name=set_name(group, origin.name, *suffixes), timings=timings)
            check_names(origin.rules, origin.name, partial(_pools, origin, sources), sources)
            yield origin


def _with_turns(sets: list[InstanceSet], sources: Sources) -> list[InstanceSet]:
    """Pools keep the turns that they have in the run folder, and new ones queue up behind them.

    A set that is added to a sweep takes the turns of the others, so that they stay comparable.
    """
    keys = [f"turns of {origin.name}" for origin in sets]
    of_the_sweep: list[str] = next(filter(None, map(sources.choices.get, keys)), [])
    found = []
    for origin, key in zip(sets, keys, strict=True):
        names = [pool.name for pool in origin.pools]
        order = sources.choices[key] = list(dict.fromkeys([*sources.choices.get(key, of_the_sweep), *names]))
        turns = {name: turn for turn, name in enumerate(order)}
        found.append(replace(origin, turns=tuple(turns[name] for name in names)))
    return found


def _tied_once(sets: list[InstanceSet]) -> Iterator[InstanceSet]:
    """A sweep of ``ties`` runs the mechanisms outside ``ties_for`` under its first value alone."""
    swept = len({origin.ties for origin in sets}) > 1
    for origin in sets:
        mechanisms = {name: metric_of(name).numerator.mechanism for name in origin.metrics}
        if origin.ties != sets[0].ties:
            if metrics := tuple(name for name in origin.metrics if mechanisms[name] in origin.ties_for):
                yield replace(origin, metrics=metrics, timings=(), functions=())
        elif swept:
            names = dict.fromkeys([*mechanisms.values(), *["maxrp"] * bool(origin.timings)])
            yield replace(origin, untied=tuple(name for name in names if name not in origin.ties_for))
        else:
            yield origin


def _pools(origin: InstanceSet, sources: Sources) -> Iterator[tuple[str, Pool]]:
    if origin.generator:
        yield from specimen(origin.name, origin.generator, origin.sizes, origin.ndds, sources)
    yield from ((file.path, read_again(file, sources.base)) for file in origin.pools)


def _metrics(
    group: Section, sources: Sources
) -> tuple[list[str], tuple[Function, ...], tuple[Function, ...]]:
    """The names of the ratios, the user's mechanisms, and the user's metrics."""
    built_in, functions = read_mechanisms(group, sources)
    names = list(
        dict.fromkeys(group.texts("metrics", [] if "timings" in group or built_in else list(METRICS)))
    )
    for name in names:
        if name not in METRICS and not is_function_name(name):
            raise group.error(
                "metrics", f'must be one of {", ".join(METRICS)} or "module:function", not {name!r}'
            )
    measures = tuple(read_function("metrics", name, group, sources) for name in names if name not in METRICS)
    ratios = [name for name in names if name in METRICS]
    ratios += [name for mechanism in built_in for name in OF_MECHANISM[mechanism]]
    ratios += [name for function in functions for name in own_metrics(function.name)]
    if measures and not ratios:
        ratios = ["MaxRP", "MaxInt"]  # These give the user's metrics a plan of each built-in mechanism.
    return ratios, functions, measures


def _common(group: Section, seed: int, sweep: Sweep, sources: Sources) -> InstanceSet:
    """What all the sets of a table share."""
    metrics, functions, measures = _metrics(group, sources)
    certificate_limit = group.positive("certify_time_limit", group.positive("time_limit", 600))
    ties = group.text("ties", "none", ("none", *TIES))
    if "social" not in (ties_for := group.texts("ties_for", ["social"], COMPARED)):
        raise group.error("ties_for", 'must list social too, as in ["social", "maxrp"]')
    if "maxrp" in ties_for and "timings" in group:
        raise group.error("ties_for", "cannot have maxrp beside timings, which time it without a tie-break")
    return InstanceSet(
        name="",
        family="",
        split="",
        instances=group.integer("instances", MAX_INSTANCES if "pools" in group else None, least=1),
        rules=read_rules(group, sweep, sources),
        metrics=tuple(dict.fromkeys(metrics)),
        algorithm=group.text("algorithm", None, ALGORITHMS) if "algorithm" in group else None,
        all_focal=group.text("focal", "rotate", ("rotate", "all")) == "all",
        time_limit=group.positive("time_limit", 600),
        timings=(),
        seed=seed,
        compare_with_paper=group.flag("compare_with_paper", False),
        sweep=sweep,
        ties=None if ties == "none" else ties,
        ties_for=tuple(ties_for),
        functions=functions,
        measures=measures,
        certify=certificate_limit if group.flag("certify", False) else None,
    )


def _generated(group: Section, common: InstanceSet, sources: Sources) -> Iterator[InstanceSet]:
    for shape in shapes(group, sources):
        yield replace(
            common,
            name=shape.name,
            family=shape.generator.family,
            split=shape.split,
            generator=shape.generator,
            sizes=shape.sizes,
            ndds=shape.ndds,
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
