"""The tables of a study of simulations. Every difference is between two runs on the same arrivals."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from ...studies.simulations.scenario import ACTIONS, Scenario
from ..document import MISSING, DataFile, Record, Table
from ..statistics import Estimate
from . import histories as h
from .histories import Arm, Histories, Sample, arms_of

Cell = str | int | Estimate | None
Line = Mapping[str, Cell]

INTERVALS = "Means over the seeds that were solved, with 95% bootstrap intervals."
PLAYS = {"withhold": "withholding", "reject": "rejecting"}


def table_of(name: str, title: str, caption: str, given: Iterable[Line], labels: int) -> list[Table]:
    """A table of lines that have the same headings, or none if there are no lines."""
    if not (lines := list(given)):
        return []
    rows = [[_text(heading, cell) for heading, cell in line.items()] for line in lines]
    records = [dict(field for item in line.items() for field in _fields(*item)) for line in lines]
    return [Table(name, title, f"{caption} {INTERVALS}", list(lines[0]), rows, labels, records)]


def _text(heading: str, cell: Cell) -> str:
    if isinstance(cell, Estimate):
        return cell.text(
            "z.2f" if any(word in heading for word in ("distance", "deviation", "wait", "gain")) else "z.1f"
        )
    return MISSING if cell is None else str(cell)


def _fields(heading: str, cell: Cell) -> Iterator[tuple[str, str | float | None]]:
    name = heading.replace(", %", " percent").replace("'", "").replace(" ", "_")
    if isinstance(cell, Estimate):
        yield from ((name, cell.value), (f"{name}_low", cell.low), (f"{name}_high", cell.high))
    else:
        yield name, cell


def _labels(scenario: Scenario, arm: Arm) -> dict[str, Cell]:
    return {"set": scenario.name, "mechanism": arm.mechanism, "credits": "yes" if arm.credits else "no"}


def outcomes(data: Histories) -> list[Table]:
    requiring = any(s.rules.require for s in data.sets)

    def line(s: Scenario, arm: Arm) -> Line:
        sample = data.sample([s], arm)
        return {
            **_labels(s, arm),
            "seeds": len(sample),
            "transplants": sample.mean(h.transplants),
            "against social": data.sample([s], arm, Arm("social", False)).change(h.transplants),
            "wait": sample.mean(h.waiting_time),
            "left unmatched": sample.mean(h.left),
            "mean distance": sample.mean(h.distance),
            "largest distance": sample.mean(h.largest_distance),
            "deviation, %": sample.mean(h.deviation),
            **({"required and unserved": sample.mean(h.unserved)} if requiring else {}),
        }

    caption = (
        "Totals over all rounds. Against social: transplants minus those of social without credits. "
        "Wait: the rounds from arrival to transplant, of those who got one. "
        "Distances are over the agents, in transplants, after the last round. "
        "Deviation: their sum, divided by all transplants, as in the papers of Benedek and others."
    )
    lines = (line(s, arm) for s in data.sets for arm in arms_of([s]))
    return table_of("outcomes", "Outcomes when every agent is truthful", caption, lines, 3)


def effect_of_credits(data: Histories) -> list[Table]:
    def line(s: Scenario, mechanism: str) -> Line:
        sample = data.sample([s], Arm(mechanism, True), Arm(mechanism, False))
        return {
            "set": s.name,
            "mechanism": mechanism,
            "seeds": len(sample),
            "mean distance": sample.change(h.distance),
            "largest distance": sample.change(h.largest_distance),
            "transplants": sample.change(h.transplants),
            "wait": sample.change(h.waiting_time),
        }

    caption = "With credits minus without, on the same arrivals, when every agent is truthful."
    lines = (
        line(s, mechanism)
        for s in data.sets
        if len(s.credits) == 2
        for mechanism, credits in s.policies
        if credits
    )
    return table_of("credits", "What credits change", caption, lines, 2)


def agents(data: Histories) -> list[Table]:
    def line(s: Scenario, agent: int) -> Line:
        cells: dict[str, Cell] = {"set": s.name, "agent": agent + 1, "size": s.sizes[agent]}
        return cells | {
            f"distance {arm.mechanism}{'+credits' * arm.credits}": data.sample([s], arm).mean(
                h.distance_of(agent)
            )
            for arm in arms_of(data.sets)
        }

    caption = "In transplants, after the last round, when every agent is truthful."
    lines = (line(s, agent) for s in data.sets for agent in range(len(s.sizes)))
    return table_of("agents", "Each agent's distance from its fair share", caption, lines, 1)


def _gain(sample: Sample) -> dict[str, Cell]:
    gains = sample.values(h.own, (1, -1))
    return {
        "seeds": len(sample),
        "gain": sample.change(h.own),
        "gain, %": sample.percent(h.own),
        "seeds won": sum(int(gain > 0) for gain in gains),
        "seeds lost": sum(int(gain < 0) for gain in gains),
        "others' gain": sample.change(h.others),
    }


def gains(data: Histories, behaviour: str) -> list[Table]:
    caption = (
        f"Transplants over all rounds when one agent keeps {PLAYS[behaviour]}, minus those when it is "
        f"truthful, on the same arrivals. The agents take turns over the seeds."
    )
    lines = (
        _labels(s, arm) | _gain(data.sample([s], arm, arm.truthful))
        for s in data.sets
        for arm in arms_of([s], behaviour)
    )
    return table_of(behaviour, f"What one agent gains by {PLAYS[behaviour]}", caption, lines, 3)


def gains_by_size(data: Histories) -> list[Table]:
    def line(s: Scenario, arm: Arm, size: int) -> Line:
        cells = _labels(s, arm) | {"size": size}
        for behaviour, play in PLAYS.items():
            sample = data.sample([s], arm._replace(behaviour=behaviour), arm)
            sample = replace(sample, seeds=[seed for seed in sample.seeds if seed[0].focal_size == size])
            cells |= {f"seeds {play}": len(sample), f"gain {play}": sample.change(h.own)}
        return cells

    unequal = [s for s in data.sets if len(set(s.sizes)) > 1 and PLAYS.keys() & s.behaviours]
    lines = (line(s, arm, size) for s in unequal for arm in arms_of([s]) for size in sorted(set(s.sizes)))
    caption = "The gain in transplants, over the seeds in which the strategic agent has this size."
    return table_of("sizes", "Gains by the agent's size", caption, lines, 3)


def mixes(data: Histories) -> list[Table]:
    def line(s: Scenario, arm: Arm) -> Line:
        sample = data.sample([s], arm, arm.truthful)
        return {
            **_labels(s, arm),
            "behaviour": arm.behaviour,
            "seeds": len(sample),
            "transplants": sample.change(h.transplants),
            "transplants, %": sample.percent(h.transplants),
            "wait": sample.change(h.waiting_time),
        }

    arms = ((s, arm) for s in data.sets for b in s.behaviours if b not in ACTIONS for arm in arms_of([s], b))
    caption = "The whole programme's figures, minus those when every agent is truthful."
    return table_of("mixes", "When several agents are strategic", caption, (line(*arm) for arm in arms), 4)


def by_seed(data: Histories) -> DataFile:
    records: list[Record] = [
        {
            "set": name,
            "instance": index,
            **arm._asdict(),
            "agent": agent + 1,
            "focal": agent == history.focal,
            "transplants": int(history.by_agent[-1, agent]),
            "balance": float(history.balances[-1, agent]),
            "alone": history.alone[agent] if history.alone else None,
        }
        for (name, index, arm), history in data.found.items()
        for agent in range(history.by_agent.shape[1])
    ]
    fields = ["set", "instance", *Arm._fields, "agent", "focal", "transplants", "balance", "alone"]
    return DataFile("seeds", "Each agent's totals, for every seed and policy.", fields, records)
