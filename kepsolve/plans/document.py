"""A plan as JSON. A reader needs only ``exchanges``."""

import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from kepsolve.errors import InputError
from kepsolve.formats.common.documents import load_json
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.values import as_id, whole
from kepsolve.formats.tables import sheets
from kepsolve.model.failures import Failures, RecordedPlan, Transplant
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Difference
from kepsolve.model.results import Audit, Deviation, Exchange, Result, SideDeal, Solution
from kepsolve.model.rule_values import CHECKS
from kepsolve.model.rules import FIRST_RULES, Rules
from kepsolve.plans import uk_plan
from kepsolve.plans.compatible_pairs import worse_off
from kepsolve.plans.earlier import EarlierNames
from kepsolve.plans.equity_table import EquityTable
from kepsolve.plans.last_donors import LastDonors
from kepsolve.plans.names import Names
from kepsolve.plans.wording import figure, result_of
from kepsolve.support.text import printable, show

FORMAT_VERSION = 1
_ON_DEALS = "max_coalition", "coalition_margin"


def versioned(data: Mapping[str, Any]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, **data}, indent=2, allow_nan=False) + "\n"


def dump(pool: Pool, plan: Result | Assessment) -> str:
    return versioned(as_data(pool, plan))


def as_data(pool: Pool, plan: Result | Assessment) -> dict[str, Any]:
    """The plan's own data, and what only the pool can tell of it."""
    result, last_donors = result_of(plan), LastDonors(pool, plan.rules)
    data = plan.to_dict()
    _describe(data.get("coalitions", ()), result.coalitions, last_donors)
    for entry, other in zip(data.get("alternatives", ()), result.alternatives, strict=True):
        changed = Difference.between(result.solution, other.solution)
        entry["exchanges"] = [last_donors.described(each) | _chances(other, each) for each in other.solution]
        entry |= {"recipients_lose": changed.recipients_lose, "recipients_gain": changed.recipients_gain}
    return {
        **data,
        "exchanges": [last_donors.described(each) | _chances(result, each) for each in result.solution],
        **_worse_off(pool, result.solution),
        "equity": EquityTable.of(pool, plan).to_dict() if result.has_plan else None,
    }


def _chances(result: Result, exchange: Exchange) -> dict[str, Any]:
    return {"chances": [result.chances[head] for _, head in exchange.arcs]} if result.chances else {}


def _worse_off(pool: Pool, solution: Solution) -> dict[str, Any]:
    return {"below_own_donor": [each._asdict() for each in worse_off(pool, solution)]}


def _describe(entries: Sequence[Any], moves: Sequence[Deviation | SideDeal], last_donors: LastDonors) -> None:
    """Add the last donors to the exchanges that are dropped and made."""
    for entry, move in zip(entries, moves, strict=True):
        entry["drops"] = [last_donors.described(exchange) for exchange in move.drops]
        entry["makes"] = [last_donors.described(exchange) for exchange in move.makes]


def dump_audit(pool: Pool, rules: Rules, audit: Audit) -> str:
    data, last_donors = audit.to_dict(), LastDonors(pool, rules)
    _describe(data["deviations"], audit.deviations, last_donors)
    _describe(data["coalitions"], audit.coalitions, last_donors)
    return versioned({**data, **_worse_off(pool, audit.solution), "rules": rules.to_dict()})


def recognise(source: Source) -> bool:
    if sheets.is_workbook(source):
        return False
    # A table's title may start with a bracket too, and JSON may have a stray line above it.
    return uk_plan.is_xml(source) or bool(re.search(r'\A(\{|\[\s*[\[\]{"])|"exchanges"\s*:', source.head))


def read(names: Names, rules: Rules | None) -> Solution:
    source, pool = names.source, names.pool
    data: Any = uk_plan.from_xml(source) if uk_plan.is_xml(source) else load_json(source)
    if uk_plan.is_plan(data):
        return uk_plan.read(names, data)
    if isinstance(data, dict):
        _check_version(source, data.get("format_version", FORMAT_VERSION))
    if not isinstance(data, dict) or not isinstance(data.get("exchanges"), list):
        raise source.error(
            'a plan is an object with a list "exchanges", as `kepsolve solve --json` prints it'
        )
    if data.get("no_plan_found"):
        raise source.error("this file holds no plan: the search that wrote it stopped before it found one")
    failures = _failures(names, data)
    same_rules = rules is not None and _compare_settings(names, data, failures.rules(rules, pool), failures)
    plan = tuple(_exchange(names, each, f"exchange {k}") for k, each in enumerate(data["exchanges"], 1))
    recorded = RecordedPlan.of(plan, failures)
    recorded.mechanism = data["mechanism"] if isinstance(data.get("mechanism"), str) else None
    recorded.transplants = _number(data.get("transplants"))
    if same_rules and "repair" not in data:  # A repair's value is that of its objective standing.
        recorded.value = _number(data.get("value"))
    if isinstance(earlier := data.get("repair", {}).get("earlier_exchanges"), list):
        with contextlib.suppress(InputError):  # Only the check of a certificate needs them, and then fails.
            outdated = EarlierNames(source, pool)
            recorded.earlier = tuple(_exchange(outdated, each, "the earlier plan") for each in earlier)
    return recorded


def _number(value: object) -> float | None:
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def warn_of_wrong_totals(source: Source, plan: Solution, audit: Audit) -> None:
    """Warn if the file claims other totals than its exchanges have, as after an edit by hand."""
    if not isinstance(plan, RecordedPlan):
        return
    totals = {"transplants": (plan.transplants, audit.transplants), "value": (plan.value, audit.value)}
    wrong = [
        f'"{key}" is {show(claimed)}, but its exchanges give {figure(found)}'
        for key, (claimed, found) in totals.items()
        if claimed not in (None, found)
    ]
    if wrong:
        source.warn(f"the plan's {', and its '.join(wrong)}. The audit goes by the exchanges")


def _failures(names: Names, data: dict[str, Any]) -> Failures:
    """Those that a repaired plan records. For a repair, whoever a plan's rules excluded stays excluded."""
    record, recorded = data.get("repair", {}), data.get("rules")
    cause = (
        '"repair" must be an object with the list "excluded" of ids, and the list "failed" of objects with '
        "donor, donor_pair and recipient"
    )
    if not isinstance(record, dict):
        raise names.source.error(cause)
    failed, excluded = record.get("failed", []), record.get("excluded", [])
    if not (isinstance(failed, list) and isinstance(excluded, list) and all(map(as_id, excluded))):
        raise names.source.error(cause)
    if names.is_outdated and isinstance(recorded, dict) and isinstance(recorded.get("exclude"), list):
        excluded = [*excluded, *recorded["exclude"]]
    transplants = []
    for entry in failed:
        ends = [
            as_id(entry.get(key)) if isinstance(entry, dict) else None for key in ("donor_pair", "recipient")
        ]
        if not ends[0] or not ends[1]:
            raise names.source.error(cause)
        transplants.append(Transplant(as_id(entry.get("donor")), ends[0], ends[1]))
    return Failures().adding(transplants, filter(None, map(as_id, excluded)))


def _check_version(source: Source, version: object) -> None:
    number = whole(as_id(version) or "")
    if number is None:
        raise source.error(f"format_version must be a whole number, not {show(version)}")
    if number > FORMAT_VERSION:
        raise source.error(
            f"the plan has format version {number}, but this kepsolve reads {FORMAT_VERSION}: upgrade it"
        )


def _compare_settings(names: Names, data: dict[str, Any], rules: Rules, failures: Failures) -> bool:
    """Warn if the plan was made for other rules or agents: the usual cause of a surprising verdict.

    Returns whether it records its rules, and they are these.
    """
    source, pool, use = names.source, names.pool, "repaired" if names.is_outdated else "checked"

    def flag(name: str, value: object) -> str:
        if name not in (*FIRST_RULES, "objectives", "require", "exclude", *_ON_DEALS):
            return f"no {name}" if value is None else f"{name} = {json.dumps(value, ensure_ascii=False)}"
        option = f"--{name.replace('_', '-')}"
        if value is None:
            return f"no {option}"
        return {"true": option, "false": f"no {option}"}.get(str(value).lower(), f"{option} {value}")

    recorded = data["rules"] if isinstance(data.get("rules"), dict) else {}
    stated = rules.to_dict()
    # A plan that kepsolve wrote has the first rules, and of the others those that were set.
    is_whole = recorded.keys() >= set(FIRST_RULES)
    keys = [key for key in stated | recorded if key in CHECKS and (is_whole or key in recorded)]
    if names.is_outdated or set(rules.exclude) <= set(failures.excluded) != set():
        keys = [key for key in keys if key != "exclude"]
    if not names.is_outdated and "max_coalition" not in recorded:  # To audit such a plan is no slip.
        keys = [key for key in keys if key not in _ON_DEALS]
    both = [(flag(key, recorded.get(key)), flag(key, stated.get(key))) for key in keys]
    if changed := [(then, now) for then, now in both if then != now]:
        then, now = (
            printable(", ".join(text[:300] + "..." * (len(text) > 300) for text in flags))
            for flags in zip(*changed, strict=True)
        )
        source.warn(f"the plan was made with {then}, but is {use} with {now}")
    if isinstance(data.get("agents"), dict) and data["agents"].keys() != set(pool.agents):
        source.warn(
            f"the plan was made for the agents {show(list(data['agents']))}, but is {use} for "
            f"{show(list(pool.agents))}: give the same --owners or --agents"
        )
    return is_whole and not changed


def _ids(source: Source, entry: object, key: str, place: str) -> list[str]:
    items = entry.get(key) if isinstance(entry, dict) else None
    ids = [as_id(item) for item in items] if isinstance(items, list) else []
    if not ids or None in ids:
        raise source.error(f'an exchange is an object in which "{key}" is a list of ids', place)
    return [name for name in ids if name is not None]


def _exchange(names: Names, entry: Any, place: str) -> Exchange:
    source = names.source
    vertices = tuple(names.vertex(name, place) for name in _ids(source, entry, "vertices", place))
    kind = entry.get("kind") or ("chain" if names.is_ndd(vertices[0]) else "cycle")
    word = kind.strip().lower() if isinstance(kind, str) else None
    if word not in ("cycle", "chain"):
        raise source.error(f"the kind must be cycle or chain, not {show(kind)}", place)
    exchange = Exchange("cycle" if word == "cycle" else "chain", vertices)
    arcs = exchange.arcs
    named: Sequence[str | None] = (
        _ids(source, entry, "donors", place) if entry.get("donors") else [None] * len(arcs)
    )
    if len(named) != len(arcs):
        raise source.error(f"it has {len(arcs)} transplants, but names {len(named)} donors", place)
    return names.with_donors(exchange, [(donor, place) for donor in named])
