"""The page of a plan for one agent. Of other agents' patients it has only the ids in that agent's exchanges.

So the template gets neither the pool nor the plan, but only what is picked out here. Warnings, file names
and failure messages can name anyone, and are left out.
"""

from dataclasses import replace

from kepsolve.model.binding import Binding
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Result
from kepsolve.model.rules import Rules, is_expected
from kepsolve.plans import changes, compatible_pairs, unmatched, wording
from kepsolve.plans.equity_table import EquityTable
from kepsolve.plans.grids import Grid
from kepsolve.plans.last_donors import LastDonors
from kepsolve.plans.pages import drawing, sections, verdicts
from kepsolve.plans.pages.render import render
from kepsolve.plans.pages.sections import Card
from kepsolve.plans.pages.verdicts import Answer
from kepsolve.plans.transplants import listed
from kepsolve.plans.wording import amount, figure, person_in_words
from kepsolve.support.text import counted

# Places in `render.COLOURS`.
_BLUE, _GREY = 0, 8
_WHAT_IF = "This plan is for a pool in which some agents take no part."


def _gets(pool: Pool, plan: Assessment, agent: str, kind: str) -> Answer:
    payoff = plan.result.agents[agent]
    recipients = int((~pool.ndd & (pool.owner == pool.agents.index(agent))).sum())
    is_repeated = kind == "count" or is_expected(plan.rules, kind)
    value = "" if is_repeated else f" The plan is worth {amount(payoff.value, kind)} to it."
    long = f"It has {counted(recipients, 'recipient')} in the pool.{value}"
    long += verdicts.of_which_expected(payoff.expected) if payoff.transplants else ""
    return Answer("What does it get?", counted(payoff.transplants, "transplant"), long)


def _alone(plan: Assessment, agent: str, kind: str) -> Answer:
    question, alone = "What would it get alone?", plan.alone.get(agent)
    if alone is None:
        return Answer(question, "Not worked out", "The run stopped before this was known.", "open")
    gain = wording.difference(plan.result.agents[agent].value, alone)
    gap = amount(abs(gain), kind, plan.rules)
    change = f"{gap} {'more' if gain > 0 else 'less'}" if gain else "just as much"
    long = f"That is the most that it could get from its own pairs. The plan gives it {change}."
    return Answer(question, amount(alone, kind, plan.rules), long)


def _rejecting(plan: Assessment, agent: str, kind: str) -> Answer:
    question, result = "Can it gain by rejecting?", plan.result
    value, alone = result.agents[agent].value, plan.alone.get(agent)
    if result.rejection_proof:
        long = (
            "It is proven that whichever of its exchanges it turns down, and however it then matches its own "
            f"pairs, it gets no more than {amount(value, kind, plan.rules)}. That holds while the others "
            "accept the plan, and says nothing of agents that act together."
        )
        return Answer(question, "No", long, "good")
    if alone is not None and alone > value:
        return Answer(question, "Yes", "It gets more by leaving the plan and matching its own pairs.", "bad")
    known = "The run stopped before it could tell whether any agent can."
    if result.rejection_proof is False:
        known = "Some agent can, and this run did not check which."
    least = "" if alone is None else " Turning down the whole plan gains it nothing, but a part might."
    return Answer(
        question, "Not known", f"{known}{least} The programme can tell with kepsolve verify.", "open"
    )


def _caution(plan: Assessment) -> str | None:
    result = plan.result
    if result.status == "infeasible":
        return "There is no plan: the programme's rules cannot be met."
    if result.no_plan_found:
        return "No plan found: the run stopped before it had a plan that meets the programme's rules."
    if result.unserved or result.is_fallback:
        return "The run stopped early, and this plan does not yet meet all of the programme's rules."
    if result.status != "optimal":
        stopped = "A solver failed" if result.failure else "The run stopped early"
        return f"{stopped}, and this plan is not proven to be the best."
    return None


def _cards(pool: Pool, plan: Assessment, agent: str, other: str) -> list[Card]:
    last_donors, cards = LastDonors(pool, plan.rules), []
    for number, exchange in enumerate(plan.result.solution, 1):
        if agent in wording.agents_in(pool, exchange):
            card = sections.card(pool, last_donors, exchange, number)
            boxes = [box if box.agent == agent else box._replace(agent=other) for box in card.boxes]
            ending = card.ending if boxes[-1].agent == agent else ""
            cards.append(card._replace(boxes=boxes, ending=ending))
    return cards


def _transplants(pool: Pool, plan: Assessment, agent: str, other: str) -> Grid | None:
    """A score is shown only for the agent's own recipients. Further columns may describe either person."""

    def person(name: str, owner: str, about: str) -> str:
        remark = about if owner == agent else other
        return f"{name} ({remark})" if remark else name

    rows = [
        [
            f"no. {row.exchange}",
            person(row.donor, row.donor_agent, person_in_words(row.of_donor)),
            person(row.recipient, row.recipient_agent, person_in_words(row.of_recipient)),
            figure(row.score) if row.recipient_agent == agent else "",
        ]
        for row in listed(pool, plan.result.solution)
        if agent in (row.donor_agent, row.recipient_agent)
    ]
    width = 4 if {row[3] for row in rows} - {"", "1"} else 3
    head = ["Exchange", "Donor", "Recipient", "Score"]
    return Grid([row[:width] for row in (head, *rows)], []) if rows else None


def _rules(pool: Pool, rules: Rules, result: Result, agent: str) -> dict[str, str]:
    """Only rules that are known to name nobody else are copied, so that a new kind of rule cannot leak."""
    is_own = pool.owner == pool.agents.index(agent)
    vertices = {name for name, own in zip(pool.ids, is_own, strict=True) if own}
    shown = Rules(
        max_cycle=rules.max_cycle,
        max_chain=rules.max_chain,
        shared_chains=rules.shared_chains,
        chains_end_at_home=rules.chains_end_at_home,
        max_agents=rules.max_agents,
        max_coalition=rules.max_coalition,
        coalition_margin=rules.coalition_margin,
        agent_value=rules.of(agent).value,
        objectives=list(rules.objectives),
        require=[name for name in rules.require if name in vertices],
        agents={name: own for name, own in rules.agents.items() if name == agent},
    )
    if rules.failure is None:
        return verdicts.rules_in_full(shown, result)
    # An expression can name other agents and their patients' attributes.
    failure = "set for each arc by the programme" if isinstance(rules.failure, str) else rules.failure
    return verdicts.rules_in_full(replace(shown, failure=failure), result)


def dump(pool: Pool, plan: Assessment, agent: str) -> str:
    binding = Binding(pool, plan.rules)
    rules, solution = binding.rules, plan.result.solution
    kind, other = rules.of(agent).value, "other agent" if agent != "other agent" else "another"
    equity, left = EquityTable.of(pool, plan), unmatched.by_agent(binding, solution)[agent]
    own_groups = equity.grid(with_social=False, agent=agent)
    return render(
        "one_agent.html",
        agent=agent,
        agents={agent: _BLUE, other: _GREY},
        box=(drawing.BOX_WIDTH, drawing.BOX_HEIGHT),
        caution=" ".join(filter(None, (_WHAT_IF * bool(plan.without), _caution(plan)))),
        changed=changes.for_agent(pool, plan.result, agent) if isinstance(plan.result, Repaired) else None,
        feasible=plan.result.has_plan,
        answers=[_gets(pool, plan, agent, kind), _alone(plan, agent, kind), _rejecting(plan, agent, kind)],
        worse_off=[each for each in compatible_pairs.worse_off(pool, solution) if each.agent == agent],
        worse_off_title=compatible_pairs.TITLE,
        equity=own_groups if len(own_groups.rows[0]) > 2 else None,
        drawn=_cards(pool, plan, agent, other),
        own_transplants=_transplants(pool, plan, agent, other),
        left={reason: ids for reason, ids in left.items() if ids},
        meanings=unmatched.MEANINGS,
        idle=unmatched.idle_donors(pool, solution)[agent],
        rules=_rules(pool, rules, plan.result, agent),
    )
