"""The report of a study of simulations, section by section."""

from functools import partial
from itertools import product

from ...store import Run
from ...studies.simulations.scenario import Scenario
from .. import sweeps
from ..document import Figure, Report, Section, Table
from . import cooperation, failures, findings, plots, tables
from . import histories as h
from .histories import Arm, Histories, arms_of

FAIRNESS = (
    "An agent's distance is |its fair shares so far − its transplants so far|. It is kept for every policy, "
    "but steers the plans only with credits. Without them, the solver takes any optimal plan."
)
COST = (
    "Credits cost no transplant within a round. They do change who is left for the next round, and so the "
    "totals can differ either way."
)
REJECTING = (
    "Against maxint and maxrp no agent that acts alone can gain in a round by rejecting, so it accepts, "
    "and its gain is 0 by construction. Under social it rejects whenever that gains in the round, which "
    "need not gain in the end. The exchanges that it makes instead are no part of the plan, and so are not "
    "charged to its credit."
)
SWEPT = "Points are means over the seeds after the last round, and bars are 95% intervals."


def _measures(data: Histories, sets: list[Scenario], mechanism: str | None = None) -> list[sweeps.Measured]:
    """Of every policy, or of one ``mechanism``, which then is not named."""
    planned = sum(s.instances for s in sets)
    measures = [
        ("transplants", "transplants", h.transplants),
        ("distance", "distance from the fair share", h.distance),
        *[("deviation", "deviation, %", h.deviation)] * any("shares" in dict(s.sweep.values) for s in sets),
    ]
    found = []
    for (name, title, measure), arm in product(
        measures, [Arm(mechanism, False)] if mechanism else arms_of(sets)
    ):
        sample = data.sample(sets, arm)
        if not mechanism:
            name, title = f"{name}, {arm.label}", f"{title}: {arm.label}"
        found.append(sweeps.Measured(name, title, sample.mean(measure), planned - len(sample)))
    return found


def _swept(data: Histories) -> dict[str, list[sweeps.Point]]:
    def source(scenario: Scenario) -> str:
        return scenario.generator.label

    variants = [sweeps.Variant(s, function) for s in data.sets for function in s.functions]
    return sweeps.joint(
        sweeps.points_by_key(data.sets, source, partial(_measures, data)),
        sweeps.points_by_keyword(variants, source, partial(_measures, data)),
    )


def _programmes(data: Histories) -> Table:
    columns = ["set", "shares", "agents' sizes", "NDDs", "rounds", "stay", "there at the start", "seeds"]
    rows = [
        [
            *(s.name, s.shares, ", ".join(map(str, s.sizes))),
            *map(str, (s.ndds, s.rounds, s.stay, f"{s.initial:.0%}", s.instances)),
        ]
        for s in data.sets
    ]
    caption = "An agent's size is the number of pairs and NDDs that it brings over all the rounds."
    return Table("programmes", "The simulated programmes", caption, columns, rows, labels=3)


def build(run: Run) -> Report:
    data = Histories(run)
    effect = tables.effect_of_credits(data)
    rejecting: list[Figure | Table] = [*plots.gains(data, "reject"), *tables.gains(data, "reject")]
    withholding: list[Figure | Table] = [*plots.gains(data, "withhold"), *tables.gains(data, "withhold")]
    fairness = [FAIRNESS, findings.basis(data), *findings.on_credits(data)]
    cost = findings.on_price(data)
    comparisons = failures.comparisons(data)
    changes, figures = failures.changes(comparisons), failures.figure(data)
    # A study of failures that tries no credits opens with the failures.
    leads = bool(figures) and not any(True in s.credits for s in data.sets)
    on_failures: list[str | Table | Figure] = [
        *failures.findings(comparisons),
        *changes,
        *figures * (not leads),
        *failures.planned(data),
    ]
    sections = [
        Section("What do failures cost, and what helps?", on_failures),
        Section(
            "Do credits even out the gains?",
            [] if leads else [*fairness, *effect, *plots.agents(data), *tables.agents(data)],
        ),
        Section(
            "Transplants and waiting" if leads else "What do they cost?",
            [
                findings.basis(data) if leads else COST,
                *cost,
                *plots.transplants(data),
                *plots.waiting(data),
                *tables.outcomes(data),
            ],
        ),
        cooperation.section(data),
        sweeps.section(_swept(data), SWEPT),
        Section("Does withholding pay?", [*findings.on_play(data, "withhold"), *withholding]),
        Section(
            "Does rejecting pay?",
            [REJECTING, *findings.on_play(data, "reject"), *rejecting] if rejecting else [],
        ),
        Section("Large and small agents", tables.gains_by_size(data)),
        Section("Other behaviours", tables.mixes(data)),
        Section("The programmes", [_programmes(data)]),
    ]
    return Report(
        title=f"Many rounds: {data.study.name}",
        introduction=findings.introduction(data),
        findings=[*failures.headlines(comparisons), *findings.findings(data), *cooperation.findings(data)],
        opening=figures if leads else plots.distance(data),
        sections=sections,
        summary=effect or changes or tables.outcomes(data),
        data=[tables.by_seed(data)],
        facts={"Seed": str(data.study.seed)},
    )
