"""An answer in words, alike on a terminal and on a page. Nothing here is escaped yet."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from kepsolve.model.details import Attribute
from kepsolve.model.limits import Limit
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import YES_NO, Audit, Exchange, Result, and_expected
from kepsolve.model.rules import Rules, credit_rank, is_expected
from kepsolve.model.whole_numbers import plain
from kepsolve.plans import no_exchange
from kepsolve.support.text import counted

UNKNOWN = "?"
# Rejection-proofness says nothing about agents that act together.
ACTING_ALONE = "against one agent acting alone"
NO_PLAN_FOUND = "no plan found: the search stopped before it had a plan within the limits. There may be one"
_UNPROVEN = {"time_limit": "time limit, unproven", "failed": "the solver failed, unproven"}


def result_of(plan: Result | Assessment) -> Result:
    return plan.result if isinstance(plan, Assessment) else plan


def figure(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.15g}"


def not_worked_out(result: Result) -> str:
    """Why a figure that goes with this result is unknown."""
    return "not worked out, since the solver failed" if result.failure else "not worked out in the time"


def proof(result: Result) -> str:
    return _UNPROVEN.get(result.status, result.status) + ", only a fallback" * result.is_fallback


def amount(value: float, kind: str, rules: Rules | None = None) -> str:
    """Such as "3 transplants" or "40 in score". The ``rules`` tell whether ``expected`` is a mere column."""
    if kind == "count":
        return counted(int(value), "transplant")
    if rules and is_expected(rules, kind):
        return f"{figure(value)} expected transplant{'s' * (value != 1)}"
    return f"{figure(value)} in {kind.removeprefix('-')}"


def total_of(objective: str) -> str:
    """The label of an objective's total, which is positive also where the objective is minimised."""
    return f"Total of {objective.removeprefix('-')}"


def planned(answer: Result | Audit) -> str:
    """Such as "5 transplants, 3.2 expected"."""
    return counted(answer.transplants, "transplant") + and_expected(answer.expected)


def and_social_value(rules: Rules, value: float) -> str:
    """What follows `planned`. Nothing if that has the value already, or if several objectives get a table."""
    is_said = rules.social_value == "count" or is_expected(rules, rules.social_value)
    return "" if is_said or len(rules.objectives) > 1 else f", social value {figure(value)}"


def difference(one: float, other: float) -> float:
    """Of two decimals, without the dust of binary arithmetic."""
    return plain(Fraction(repr(one)) - Fraction(repr(other)))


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


def _limits(max_cycle: int | None, max_chain: int | None) -> list[str]:
    cycles = [] if max_cycle is None else [f"cycles up to {max_cycle}" if max_cycle > 1 else "no cycles"]
    return cycles + ([] if max_chain is None else [f"chains up to {max_chain}" if max_chain else "no chains"])


def coalitions_in_words(rules: Rules) -> str:
    """Such as "side deals of up to 2 agents"."""
    size = "any number of" if rules.max_coalition == "all" else f"up to {rules.max_coalition}"
    margin = f" in which each gains more than {figure(rules.coalition_margin)}" * bool(rules.coalition_margin)
    return f"side deals of {size} agents{margin}"


def further_rules(rules: Rules) -> dict[str, str]:
    """The rules that only some programmes have, as labelled lines."""
    lines = {}
    for name, own in rules.agents.items():
        value = [f"value {own['value']}"] if "value" in own else []
        lines[f"Rules of {name}"] = ", ".join(_limits(own.get("max_cycle"), own.get("max_chain")) + value)
    lines["Agents in one exchange"] = f"at most {rules.max_agents}" if rules.max_agents else ""
    if rules.max_coalition != 1:
        lines["Coalitions"] = coalitions_in_words(rules)
    elif rules.coalition_margin:
        lines["Coalition margin"] = (
            f"{figure(rules.coalition_margin)}, which has no effect without --max-coalition"
        )
    lines["Forbidden"] = "; ".join(f"donors of {one} to recipients of {other}" for one, other in rules.forbid)
    lines["Must get a transplant"], lines["Excluded"] = ", ".join(rules.require), ", ".join(rules.exclude)
    lines |= {f"Column {name}": " ".join(text.split()) for name, text in rules.columns.items()}
    lines["Allowed"] = " ".join((rules.allow or "").split())
    lines["Chance that an arc fails"] = "" if rules.failure is None else " ".join(str(rules.failure).split())
    lines["End of a chain"] = "at the agent of its non-directed donor" * rules.chains_end_at_home
    lines |= {f"Limit {number}": str(Limit(**entry)) for number, entry in enumerate(rules.limits, 1)}
    return {label: text for label, text in lines.items() if text}


def rule_facts(rules: Rules) -> dict[str, str]:
    reach = (" across agents" if rules.shared_chains else " within an agent") * bool(rules.max_chain)
    ranking = "social value" if len(rules.objectives) == 1 else "objectives"
    return {
        "Rules": f"{', '.join(_limits(rules.max_cycle, rules.max_chain))}{reach}; "
        f"agent value {rules.agent_value}, {ranking} {', '.join(rules.objectives)}",
        **further_rules(rules),
    }


class Loss(NamedTuple):
    """What a plan lacks of the social optimum in one objective."""

    objective: str
    size: float
    optimum: float


def compared_levels(result: Result) -> int:
    """How many objectives can be held against the social optimum, which takes no account of credits."""
    rank = credit_rank(result.rules) if result.rules and result.by_credits else None
    return len(result.objectives) if rank is None else rank + isinstance(result, Repaired)


def losses(assessment: Assessment) -> list[Loss] | None:
    """For each compared objective in which the plan and the social optimum differ, if both are proven."""
    result, social = assessment.result, assessment.social
    if social is None or {result.status, social.status} != {"optimal"}:
        return None
    return [
        Loss(own.name, abs(difference(best.value, own.value)), best.value)
        for own, best in zip(result.objectives[: compared_levels(result)], social.objectives, strict=False)
        if own.value != best.value
    ]


def _price(assessment: Assessment) -> str:
    price, result, rules = assessment.price, assessment.result, assessment.rules
    if price is None:
        if result.rejection_proof is False:
            return "not paid by this plan; the mechanism maxrp shows it"
        return not_worked_out(result)
    optimum, lost = figure(price.social_value), losses(assessment)
    if price.social_bound != price.social_value:
        optimum += f" to {figure(price.social_bound)}"
    if not price.proven:
        high = amount(price.high, rules.social_value, rules)
        return f"{figure(price.low)} to {high}, unproven (the social optimum is {optimum})"
    if price.high or lost:
        kind, size, best = lost[0] if lost else (rules.social_value, price.high, price.social_value)
        share = f"{size / best:.1%} of" if best else "against"
        cheaper = "; maxrp may pay less" * (result.mechanism == "maxint")
        return f"{amount(size, kind, rules)}, {share} the social optimum of {figure(best)}{cheaper}"
    if len(rules.objectives) == 1:
        return f"none: the plan reaches the social optimum of {optimum}"
    if lost is not None and compared_levels(result) < len(result.objectives):
        return "none in the objectives that rank above credits"
    return (
        f"none in {rules.social_value}, and unproven after that" if lost is None else "none in any objective"
    )


def _verdict(rejection_proof: bool | None) -> str:
    meaning = {True: f", {ACTING_ALONE}", False: "", None: ", so the plan is not known to be safe"}
    return YES_NO[rejection_proof] + meaning[rejection_proof]


def heeds_coalitions(result: Result) -> bool:
    """Whether the mechanism admits only plans that withstand side deals."""
    return result.mechanism == "maxrp" and result.rules is not None and result.rules.max_coalition != 1


def facts(pool: Pool, assessment: Assessment, on_side_deals: Mapping[str, str]) -> dict[str, str]:
    """The head of an answer, as labelled lines. The lines ``on_side_deals`` go before the price."""
    result, rules = assessment.result, assessment.rules
    lines = {"Pool": pool_in_words(pool), "Read": arcs_in_words(pool), **rule_facts(rules)}
    if result.skipped:
        lines["Skipped"] = "the objective credits, since this plan is made without --credits"
    if result.no_plan_found:
        failure = {"Failure": result.failure} if result.failure else {}
        return lines | {"Plan": f"{result.mechanism}, {NO_PLAN_FOUND}", **failure}
    if result.conflict:
        return lines | {"Plan": f"{result.mechanism}, infeasible: the rules cannot be met"}
    if result.status == "infeasible":
        return lines | {"Plan": f"{result.mechanism}, infeasible: it cannot serve every required recipient"}
    status, value = proof(result), and_social_value(rules, result.value)
    if len(rules.objectives) == 1 and result.status in _UNPROVEN:
        status += f"; bound {figure(result.bound)}"
    lines["Plan"] = f"{result.mechanism}, {planned(result)}{value} ({status})"
    if why := why_empty(pool, assessment):
        lines["No exchange"] = why
    if result.failure:
        lines["Failure"] = result.failure
    lines["Rejection-proof"] = _verdict(result.rejection_proof)
    lines |= on_side_deals
    if result.is_complete:
        lines[f"Price of {'safety' if heeds_coalitions(result) else 'rejection-proofness'}"] = _price(
            assessment
        )
    return lines


def audit_verdict(pool: Pool, audit: Audit) -> str:
    """Whether an audited plan is rejection-proof."""
    if audit.deviations:
        return f"no, {rejecting_agents(pool, audit)}"
    return _verdict(audit.rejection_proof)


def rejecting_agents(pool: Pool, audit: Audit) -> str:
    """Such as "1 of 3 agents would reject"."""
    at_least = "at least " * bool(audit.unchecked)
    return f"{at_least}{len(audit.deviations)} of {counted(len(pool.agents), 'agent')} would reject"
