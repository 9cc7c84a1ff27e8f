"""Side deals in words, alike on a terminal and on a page. Nothing here is escaped yet."""

from collections.abc import Sequence
from dataclasses import replace

from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.results import YES_NO, Audit, Result, SideDeal
from kepsolve.model.rules import Rules
from kepsolve.plans import wording
from kepsolve.plans.wording import amount, figure
from kepsolve.support.text import counted

# Of more unchecked sets than this, the text names only the first.
MOST_NAMED = 50
FALLBACK = (
    "the search stopped before it had a plan that withstands side deals. There may be none. This is the best "
    "rejection-proof plan that was found, and the bound is on the plans that withstand them"
)


def gain(rules: Rules, deal: SideDeal, agent: str) -> str:
    """Such as "1 transplant (2 -> 3)"."""
    change = f"{figure(deal.values_before[agent])} -> {figure(deal.values_after[agent])}"
    return f"{amount(deal.gains[agent], rules.of(agent).value)} ({change})"


def named_sets(sets: Sequence[Sequence[str]]) -> str:
    more = f"; and {len(sets) - MOST_NAMED:,} more, which the JSON lists" * (len(sets) > MOST_NAMED)
    return "; ".join(" + ".join(agents) for agents in sets[:MOST_NAMED]) + more


def blocking_sets(answer: Result | Audit) -> str:
    """Such as "2 sets of agents would make a side deal"."""
    at_least = "at least " * bool(answer.unchecked_coalitions)
    return f"{at_least}{counted(len(answer.coalitions), 'set')} of agents would make a side deal"


def cure(rules: Rules) -> str:
    """What to add to "the best plan that no agent would reject"."""
    return "" if rules.max_coalition == 1 else f", and that withstands {wording.coalitions_in_words(rules)}"


def verdict_facts(rules: Rules, answer: Result | Audit) -> dict[str, str]:
    if rules.max_coalition == 1:
        return {}
    why = ""
    if answer.coalition_proof:
        why = f", against {wording.coalitions_in_words(rules)}"
    elif answer.coalitions:
        why = f", {blocking_sets(answer)}"
    elif answer.coalition_proof is False:
        why = ", since an agent gains by rejecting alone"
    lines = {"Coalition-proof": YES_NO[answer.coalition_proof] + why}
    if isinstance(answer, Result) and answer.is_fallback:
        lines["Fallback"] = FALLBACK
    return lines | ({"Unchecked sets": named_sets(sets)} if (sets := answer.unchecked_coalitions) else {})


def price(plan: Assessment) -> tuple[str, str] | None:
    """What safety against side deals costs beyond rejection-proofness: the size, and the grounds for it."""
    result, single, cost = plan.result, plan.single_agents, plan.coalition_price
    if not (result.is_complete and result.coalition_proof and result.mechanism == "maxrp"):
        return None
    if single is None or cost is None:
        return wording.not_worked_out(result), "the best rejection-proof plan was not found"
    first, lost = plan.rules.social_value, wording.losses(replace(plan, social=single))
    if lost:
        kind, size, best = lost[0]
        return amount(
            size, kind, plan.rules
        ), f"the best rejection-proof plan has {amount(best, kind, plan.rules)}"
    has = f"the best rejection-proof plan has {amount(cost.social_value, first, plan.rules)}"
    if not cost.proven:
        return f"{figure(cost.low)} to {amount(cost.high, first, plan.rules)}, unproven", f"so far {has}"
    if cost.high:
        return amount(cost.high, first, plan.rules), has
    if len(result.objectives) > 1 and (
        lost is None or wording.compared_levels(result) < len(result.objectives)
    ):
        return f"none in {first}", has
    return "none", "the best rejection-proof plan does no better"


def cost_facts(plan: Assessment) -> dict[str, str]:
    """What the plan, or the lack of one, gives up against the best rejection-proof plan."""
    result, single = plan.result, plan.single_agents
    if not result.has_plan:
        if not (single and single.is_complete):
            return {}
        plain = f"{counted(single.transplants, 'transplant')} ({wording.proof(single)})"
        return {"Against single agents only": f"maxrp has a plan of {plain}"}
    return {"Price beyond rejection-proofness": "; ".join(cost)} if (cost := price(plan)) else {}
