"""An answer in words and tables, alike on a terminal and on a page. Nothing here is escaped yet."""

from collections.abc import Mapping
from typing import NamedTuple

from kepsolve.model.details import Attribute
from kepsolve.model.plan_in_context import Assessment, Outcome
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Result
from kepsolve.model.rules import Rules
from kepsolve.plans import no_exchange
from kepsolve.support.text import counted

UNKNOWN = "?"
_YES_NO = {True: "yes", False: "no", None: "not established"}


class Grid(NamedTuple):
    """A table whose first row is its header, and the lines that go below it."""

    rows: list[list[str]]
    notes: list[str]


def result_of(plan: Result | Assessment) -> Result:
    return plan.result if isinstance(plan, Assessment) else plan


def figure(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.15g}"


def amount(value: float, kind: str) -> str:
    return counted(int(value), "transplant") if kind == "count" else f"{figure(value)} in score"


def agents_in(pool: Pool, exchange: Exchange) -> list[str]:
    return [pool.agents[i] for i in sorted({pool.owner[pool.index[name]] for name in exchange.vertices})]


def pool_in_words(pool: Pool) -> str:
    ndds = int(pool.ndd.sum())
    parts = (len(pool.ids) - ndds, "pair"), (ndds, "non-directed donor"), (len(pool.agents), "agent")
    return ", ".join(counted(*part) for part in parts)


def arcs_in_words(pool: Pool) -> str:
    details, compatible = pool.details, int((pool.tail == pool.head).sum())
    parts = (len(details.donor_ids), "donor"), (len(details.head), "arc"), (compatible, "compatible pair")
    return ", ".join(counted(*part) for part in parts)


def person_in_words(known: Mapping[str, Attribute]) -> str:
    """Such as "age 54, group O, cPRA 85%"."""
    words = []
    for name, label in (("age", "age"), ("blood_group", "group"), ("cpra", "cPRA")):
        if isinstance(value := known.get(name), str):
            words.append(f"{label} {value}")
        elif value is not None:
            words.append(
                f"{label} {round(100 * value, 1):g}%" if name == "cpra" else f"{label} {figure(value)}"
            )
    return ", ".join(words)


def why_empty(pool: Pool, plan: Result | Assessment) -> str | None:
    """Why a plan that is proven to be the best has no exchange, if so."""
    if not isinstance(plan, Assessment) or plan.result.solution or plan.result.status != "optimal":
        return None
    return (
        no_exchange.reason(pool, plan.rules) or "the pool's cycles and chains are ruled out, or add no value"
    )


def rules_in_words(rules: Rules) -> str:
    cycles = f"cycles up to {rules.max_cycle}" if rules.max_cycle > 1 else "no cycles"
    reach = "across agents" if rules.shared_chains else "within an agent"
    chains = f"chains up to {rules.max_chain} {reach}" if rules.max_chain else "no chains"
    return f"{cycles}, {chains}; agent value {rules.agent_value}, social value {rules.social_value}"


def _price(assessment: Assessment) -> str:
    price, result, kind = assessment.price, assessment.result, assessment.rules.social_value
    if price is None:
        if result.rejection_proof is False:
            return "not paid by this plan; the mechanism maxrp shows it"
        return "not worked out in the time"
    optimum = figure(price.social_value)
    if price.social_bound != price.social_value:
        optimum += f" to {figure(price.social_bound)}"
    if not price.proven:
        return (
            f"{figure(price.low)} to {amount(price.high, kind)}, unproven (the social optimum is {optimum})"
        )
    if not price.high:
        return f"none: the plan reaches the social optimum of {optimum}"
    share = price.high / price.social_value
    return f"{amount(price.high, kind)}, {share:.1%} of the social optimum of {optimum}"


def facts(pool: Pool, plan: Result | Assessment) -> dict[str, str]:
    """The head of an answer, as labelled lines."""
    result = result_of(plan)
    proof = "optimal" if result.status == "optimal" else f"time limit, unproven; bound {figure(result.bound)}"
    value = "" if result.value == result.transplants else f", social value {figure(result.value)}"
    lines = {"Pool": pool_in_words(pool), "Read": arcs_in_words(pool)}
    if isinstance(plan, Assessment):
        lines["Rules"] = rules_in_words(plan.rules)
    lines["Plan"] = f"{result.mechanism}, {counted(result.transplants, 'transplant')}{value} ({proof})"
    if why := why_empty(pool, plan):
        lines["No exchange"] = why
    lines["Rejection-proof"] = _YES_NO[result.rejection_proof]
    if isinstance(plan, Assessment):
        cheaper = result.mechanism == "maxint" and plan.price and plan.price.high
        lines["Price of rejection-proofness"] = _price(plan) + ("; maxrp may pay less" if cheaper else "")
    return lines


def agent_grid(pool: Pool, plan: Result | Assessment) -> Grid:
    alone = plan.alone if isinstance(plan, Assessment) else None
    rows = [["Agent", "Pairs", "Transplants", "Value", *([] if alone is None else ["Value alone"])]]
    for i, name in enumerate(pool.agents):
        payoff = result_of(plan).agents[name]
        pairs = int(((pool.owner == i) & ~pool.ndd).sum())
        rows.append([name, str(pairs), str(payoff.transplants), figure(payoff.value)])
        rows[-1] += [] if alone is None else [figure(alone.get(name))]
    return _with_notes(rows)


def comparison_grid(assessment: Assessment) -> Grid | None:
    if assessment.comparison is None:
        return None

    def cell(result: Result | None, value: float | None = None) -> str:
        if result is None:
            return UNKNOWN
        return figure(result.transplants if value is None else value) + "*" * (result.status != "optimal")

    def column(outcome: Outcome) -> list[str]:
        result = outcome.result
        return [
            result.mechanism,
            cell(result, result.value),
            _YES_NO[result.rejection_proof],
            cell(result),
            cell(outcome.all_reject),
            cell(outcome.all_withhold),
            *(cell(result, payoff.value) for payoff in result.agents.values()),
        ]

    labels = ["Mechanism", "Social value", "Rejection-proof", "Transplants planned"]
    labels += ["Transplants if all reject", "Transplants if all withhold"]
    labels += [f"Value to {name}" for name in assessment.result.agents]
    columns = [
        column(assessment.comparison[name])
        if name in assessment.comparison
        else [name] + [UNKNOWN] * (len(labels) - 1)
        for name in ("social", "maxint", "maxrp")
    ]
    return _with_notes([list(row) for row in zip(labels, *columns, strict=True)])


def _with_notes(rows: list[list[str]]) -> Grid:
    marks = {cell[-1] for row in rows for cell in row[1:]}
    notes = {"*": "from a plan that is not proven optimal", UNKNOWN: "not worked out in the time"}
    return Grid(rows, [f"{mark} {note}" for mark, note in notes.items() if mark in marks])
