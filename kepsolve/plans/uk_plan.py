"""A plan as the UK scheme's solver and kep_solver write it, in JSON or XML.

``all_cycles`` holds every possible exchange, and ``exchange_data`` the keys of the chosen ones. In an
exchange, ``d`` is a donor and ``p`` that donor's own recipient. Each donor gives to the next one's recipient.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from kepsolve.formats.common.documents import load_xml
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.values import as_id
from kepsolve.formats.tables import sheets
from kepsolve.model.results import Exchange, Solution
from kepsolve.plans.names import Names
from kepsolve.support.text import counted, show


def is_xml(source: Source) -> bool:
    return not sheets.is_workbook(source) and bool(re.match(r"(?i)<(\?xml|!--|data\b)", source.head))


def from_xml(source: Source) -> dict[str, Any]:
    """The XML as the data that the same plan has in JSON."""
    root = load_xml(source)
    cycles = {
        cycle.get("id"): {"cycle": [{x.tag: x.text for x in pair} for pair in cycle.findall("pair")]}
        for cycle in root.findall(".//all_cycles/cycle")
    }
    chosen = [
        {"exchanges": [(cycle.text or "").strip() for cycle in entry.findall("exchanges/cycle")]}
        for entry in root.findall(".//exchange_data/entry")
    ]
    return {"output": {"all_cycles": cycles}, "exchange_data": chosen}


def _part(data: Mapping[str, Any], key: str) -> Any:
    output = data.get("output")
    return output[key] if isinstance(output, dict) and key in output else data.get(key)


def is_plan(data: object) -> bool:
    return isinstance(data, dict) and any(_part(data, k) is not None for k in ("exchange_data", "all_cycles"))


def _chosen(source: Source, data: Mapping[str, Any]) -> list[str]:
    entries = _part(data, "exchange_data")
    entries = [entries] if isinstance(entries, dict) else entries if isinstance(entries, list) else []
    plans = [entry.get("exchanges") if isinstance(entry, dict) else None for entry in entries]
    if any(plan != plans[0] for plan in plans):
        raise source.error(f"exchange_data holds {len(plans)} plans, and one is needed: remove the others")
    keys = [as_id(key) for key in plans[0]] if plans and isinstance(plans[0], list) else [None]
    if None in keys:
        raise source.error('exchange_data must hold the list "exchanges", with the keys of the chosen ones')
    return [key for key in keys if key is not None]


def read(names: Names, data: Mapping[str, Any]) -> Solution:
    source = names.source
    chosen, cycles = _chosen(source, data), _part(data, "all_cycles")
    if not isinstance(cycles, dict):
        raise source.error("all_cycles must give each exchange under its key")
    found = [_exchange(names, cycles[key], f"exchange {show(key)}") for key in chosen if key in cycles]
    # kep_solver also chooses each non-directed donor who gives straight to the waiting list, but does not
    # list such an exchange.
    unlisted = [key for key in chosen if key not in cycles]
    if len(unlisted) > max(0, names.pool.ndd.sum() - sum(exchange.kind == "chain" for exchange in found)):
        raise source.error(f"the chosen exchange {show(unlisted[0])} is not in all_cycles")
    if unlisted:
        source.warn(
            f"left out {counted(len(unlisted), 'chosen exchange')} that all_cycles lacks, such as "
            f"{show(unlisted[0])}: kep_solver writes a non-directed donor's gift to the waiting list so"
        )
    return tuple(exchange for exchange in found if exchange.arcs)


def _exchange(names: Names, entry: object, place: str) -> Exchange:
    steps = entry.get("cycle") if isinstance(entry, dict) else entry
    if not (
        isinstance(steps, list) and steps and all(isinstance(x, dict) and as_id(x.get("d")) for x in steps)
    ):
        raise names.source.error('"cycle" must be a list in which each entry has a donor "d"', place)
    stops = [(_vertex(names, step, place), as_id(step["d"])) for step in steps]
    start = next((k for k, (vertex, _) in enumerate(stops) if names.is_ndd(vertex)), None)
    stops = stops[start or 0 :] + stops[: start or 0]
    exchange = Exchange("cycle" if start is None else "chain", tuple(vertex for vertex, _ in stops))
    named: Sequence[tuple[str | None, str]] = [(donor, place) for _, donor in stops[: len(exchange.arcs)]]
    return names.with_donors(exchange, named)


def _vertex(names: Names, step: Mapping[str, Any], place: str) -> str:
    donor, recipient = as_id(step["d"]) or "", as_id(step.get("p"))
    if recipient is None or str(step.get("a")).lower() == "true":
        return names.donors_pair(donor, place)
    pair = names.vertex(recipient, place)
    # The last donor of a chain gives to nobody here, so only this check meets that id.
    is_checked = names.tells_donors and (donor in names.donors or not names.is_outdated)
    if is_checked and donor != pair and (own := names.donors_pair(donor, place)) != pair:
        raise names.source.error(
            f"the donor {show(donor)} belongs to {show(own)}, not to {show(pair)}", place
        )
    return pair
