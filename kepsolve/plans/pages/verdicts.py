"""The questions that a committee asks of a plan, answered in plain words. Nothing here is escaped yet."""

from typing import Literal, NamedTuple

from kepsolve.model.objectives import sense
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Audit, Deviation, Result, SideDeal
from kepsolve.model.rules import Rules, is_expected, objective_under
from kepsolve.model.value_functions import ValueFunction
from kepsolve.plans import side_deals, wording
from kepsolve.plans.changes import LEVELS
from kepsolve.plans.wording import ACTING_ALONE, amount, figure
from kepsolve.support.text import counted

_REJECTING = "turning down exchanges and matching its own pairs instead"
_ON_PAPER = "best plan on paper, which ignores that agents may reject,"
_AMONG = {
    "maxrp": "rejection-proof plan",
    "maxint": "plan whose exchanges within each agent give it its best alone",
    "social": "plan",
}


class Answer(NamedTuple):
    question: str
    short: str
    long: str
    tone: Literal["", "good", "open", "bad"] = ""


def of_which_expected(expected: float | None) -> str:
    if expected is None:
        return ""
    return f" Some planned transplants fail: on average {figure(expected)} of these take place."


def _among(result: Result) -> str:
    if wording.heeds_coalitions(result):
        return "rejection-proof plan that withstands side deals"
    return _AMONG.get(result.mechanism, "plan of this mechanism")


def size(pool: Pool, answer: Result | Audit, why_empty: str | None = None) -> Answer:
    solution = answer.solution
    recipients = int((~pool.ndd).sum())
    long = (
        f"They come in {counted(len(solution), 'exchange')}. The pool has {counted(recipients, 'recipient')}."
    )
    long += of_which_expected(answer.expected)
    if not solution:
        long = "The plan has no exchanges" + (f": {why_empty}." if why_empty else ".")
    return Answer("How many transplants?", wording.planned(answer), long)


def _safety(rejection_proof: bool | None) -> Answer:
    question = "Does anyone gain by rejecting?"
    if rejection_proof:
        long = (
            f"No agent does better by {_REJECTING}. Such a plan is called rejection-proof, or safe. "
            f"That holds {ACTING_ALONE}, and says nothing of agents that act together."
        )
        return Answer(question, "No agent acting alone", long, "good")
    if rejection_proof is None:
        long = (
            f"The run stopped before it could tell whether an agent does better by {_REJECTING}. "
            "Audit the plan with kepsolve verify before you use it."
        )
        return Answer(question, "Not known to be safe", long, "bad")
    long = f"An agent does better by {_REJECTING}. So the plan is not rejection-proof: see kepsolve verify."
    return Answer(question, "Yes: it is not safe", long, "bad")


def _side_deals(rules: Rules | None, answer: Result | Audit) -> list[Answer]:
    if rules is None or rules.max_coalition == 1:
        return []
    question, deals = "Do agents gain by a side deal?", wording.coalitions_in_words(rules)
    meaning = "In a side deal, agents drop exchanges of the plan and make new ones among themselves."
    unchecked = ""
    if answer.unchecked_coalitions:
        unchecked = (
            f" There was no time for these sets: {side_deals.named_sets(answer.unchecked_coalitions)}."
        )
    if answer.coalitions:
        short = f"Yes: {side_deals.blocking_sets(answer)}"
        return [Answer(question, short, f"{meaning} The deals are shown below.{unchecked}", "bad")]
    if answer.coalition_proof:
        return [Answer(question, "No", f"{meaning} The plan withstands all {deals}.", "good")]
    if answer.coalition_proof is False and not unchecked:
        return [Answer(question, "Only alone", f"{meaning} The plan withstands {deals}, but not rejection.")]
    long = f"{meaning} The run stopped before it could rule out {deals}.{unchecked}"
    return [Answer(question, "Not known", long, "bad")]


def _cost(plan: Result | Assessment) -> Answer:
    """With coalitions, the whole cost of safety, and then their part in it."""
    answer = _whole_cost(plan)
    if isinstance(plan, Assessment) and plan.price and (cost := side_deals.price(plan)):
        return answer._replace(long=f"{answer.long} Cost beyond rejection-proofness: {'; '.join(cost)}.")
    return answer


def _whole_cost(plan: Result | Assessment) -> Answer:
    question, result = "What does that safety cost?", wording.result_of(plan)
    if result.rejection_proof is False:
        return Answer(question, "Not paid here", "The best safe plan comes with --mechanism maxrp.")
    if not isinstance(plan, Assessment) or plan.price is None:
        return Answer(question, "Not worked out", f"The {_ON_PAPER} was not compared with this one.", "open")
    on_paper = _ON_PAPER.replace("plan", "repair") if isinstance(result, Repaired) else _ON_PAPER
    price, first, lost = plan.price, plan.rules.social_value, wording.losses(plan)
    cheaper = " With --mechanism maxrp safety may cost less." * (result.mechanism == "maxint")
    if lost is None or plan.social is None:
        best = amount(price.social_value, first, plan.rules)
        if not price.proven:
            long = f"The run stopped early. So far the {on_paper} has {best}."
            return Answer(
                question, f"{figure(price.low)} to {amount(price.high, first, plan.rules)}", long, "open"
            )
        later = " The later objectives are not settled." * (len(plan.rules.objectives) > 1)
        long = f"The {on_paper} has {best}.{later}{cheaper if price.high else ''}"
        short = amount(price.high, first, plan.rules) if price.high or later else "Nothing"
        return Answer(question, short, long, "open" if later else "")
    if not lost:
        if wording.compared_levels(result) < len(result.objectives):
            long = (
                f"The {on_paper} does no better in the objectives that rank above credits. "
                "It takes no account of credits, so the later objectives cannot be compared."
            )
            return Answer(question, "No transplants", long, "good")
        return Answer(question, "Nothing", f"The {on_paper} does no better.", "good")
    kind, gap, optimum = lost[0]
    fewer = plan.social.transplants - result.transplants
    short, has = amount(gap, kind, plan.rules), amount(optimum, kind, plan.rules)
    if kind != "count":
        here = next(each.value for each in result.objectives if each.name == kind)
        meaning, noun = f" ({objective_under(plan.rules, kind).meaning})", "transplant"
        if is_expected(plan.rules, kind):
            meaning, noun = "", "planned transplant"
        has += (
            f"{meaning} and {counted(plan.social.transplants, noun)}. "
            f"This plan has {amount(here, kind, plan.rules)} and {counted(result.transplants, noun)}"
        )
        if "count" in plan.rules.objectives and fewer > 0:
            short = counted(fewer, "transplant")
        elif "count" in plan.rules.objectives:
            transplants = "More transplants" if fewer else "Just as many transplants"
            worse = "lower" if sense(kind) > 0 else "higher"
            short = f"{transplants}, but total {kind.removeprefix('-')} is {worse} by {figure(gap)}"
    return Answer(question, short, f"The {on_paper} has {has}.{cheaper}")


def _proof(result: Result) -> Answer:
    question, among = "Is it proven to be the best?", _among(result)
    counting = [each.name for each in result.objectives] == ["count"]
    if result.status == "optimal":
        better = "has more transplants" if counting else "ranks higher by the programme's objectives"
        short = "Yes, of its kind" if result.mechanism == "maxint" else "Yes"
        skipped = " The objective credits was skipped, since no credits were given." * bool(result.skipped)
        if isinstance(result, Repaired):
            short = "Yes, as a repair" if short == "Yes" else short
            better = (
                "keeps more standing transplants, or keeps as many and ranks higher by the programme's "
                "objectives. Planning afresh may do better"
            )
        return Answer(question, short, f"No {among} {better}.{skipped}", "good")
    if result.status == "feasible":
        return Answer(question, "No", "It keeps the rules, and nothing more is claimed of it.", "open")
    if result.is_fallback:
        bound = (
            f"{'more' if result.sense > 0 else 'less'} than {amount(result.bound, result.objectives[0].name)}"
        )
        long = f"The search stopped before it had a {among}. There may be none, and none has {bound}."
        return Answer(question, "No: it is only a fallback", long, "bad")
    long = "The search was stopped early."
    if result.failure:
        long = f"This is the last plan that was checked before {result.failure.rstrip('.')}."
    if level := next((each for each in result.objectives if each.value != each.bound), None):
        bound = amount(level.bound, level.name, result.rules)
        beyond = f"{'more' if sense(level.name) > 0 else 'less'} than {bound}"
        long += f" The best {among} has no {beyond}, against {figure(level.value)} here."
    elif result.objectives and not (result.unserved or result.failure) and result.rejection_proof is not None:
        long += f" No {among} ranks higher, but the choice among the equally good ones was not finished."
    if result.failure:
        return Answer(question, "No: the solver failed", long, "bad")
    return Answer(question, "No", long, "open")


def of_plan(pool: Pool, plan: Result | Assessment) -> list[Answer]:
    result = wording.result_of(plan)
    if result.no_plan_found:
        long = (
            "The search stopped before it had a plan within the limits. There may be one: give it more time."
        )
        return [Answer("Is there a plan?", "No plan found", long, "bad")]
    if result.status == "infeasible":
        among = _among(result)
        long = (
            f"It is proven that no {among} gives a transplant to all the recipients whom the rules require."
        )
        if result.conflict:
            long = f"It is proven that no {among} meets all the rules."
        if result.mechanism == "maxrp":
            long += f" A plan is rejection-proof if no agent, acting alone, does better by {_REJECTING}."
        return [Answer("Is there a plan?", "No: the rules cannot be met", long, "bad")]
    transplants = size(pool, result, wording.why_empty(pool, plan))
    safety = [_safety(result.rejection_proof), *_side_deals(result.rules, result)]
    return [transplants, *safety, _cost(plan), _proof(result)]


def _at_risk(audit: Audit) -> Answer:
    question = "Who is at risk?"
    moves: list[Deviation | SideDeal] = [*audit.deviations, *audit.coalitions]
    is_partial = bool(audit.unchecked or audit.unchecked_coalitions)
    if losing := {name for move in moves for name in move.recipients_lose}:
        short = "At least " * is_partial + counted(len(losing), "recipient")
        event = (
            "by a rejection or deal that is shown below" if audit.coalitions else "if such an agent rejects"
        )
        long = (
            f"They lose their transplant {event}, and are named {'there' if audit.coalitions else 'below'}."
        )
        return Answer(question, short, long, "bad")
    if audit.coalitions:
        long = "No recipient loses a transplant by what is shown below. Other deals may differ."
        return Answer(question, "Nobody in these deals", long, "open")
    if is_partial:
        return Answer(
            question, "Not known", "No recipient loses a transplant if a checked agent rejects.", "open"
        )
    return Answer(question, "Nobody", "No recipient loses a transplant if an agent rejects.")


def of_audit(pool: Pool, rules: Rules, audit: Audit) -> list[Answer]:
    verdict = _safety(True)._replace(short=f"No: the plan is safe {ACTING_ALONE}")
    answers = [verdict]
    if audit.unchecked:
        long = f"The audit stopped before it could tell whether an agent does better by {_REJECTING}."
        answers = [Answer(verdict.question, "Not known to be safe", long, "bad")]
    if audit.deviations:
        short = f"Yes: {wording.rejecting_agents(pool, audit)}"
        long = f"Such an agent does better by {_REJECTING}. So the plan is not rejection-proof."
        answers = [Answer(verdict.question, short, long, "bad")]
    answers += _side_deals(rules, audit) + [_at_risk(audit)] * bool(audit.deviations or audit.coalitions)
    if audit.unchecked:
        names = ", ".join(f"agent {name}" for name in audit.unchecked)
        long = f"These may or may not gain by rejecting: {names}. Run the audit for longer."
        answers.append(Answer("Who is unchecked?", counted(len(audit.unchecked), "agent"), long, "open"))
    planned = size(pool, audit)
    return [*answers, planned._replace(long=f"{planned.long} The plan keeps the rules.")]


def _ranked_by(rules: Rules, name: str, result: Result | None) -> str:
    if name == "count":
        return "the number of transplants"
    if result and name in result.skipped:
        return f"{name} (skipped, since no credits were given)"
    if isinstance(result, Repaired) and name in LEVELS:
        return f"{name} ({LEVELS[name]})"
    return f"{name} ({objective_under(rules, name).meaning})"


def rules_in_full(rules: Rules, result: Result | None = None) -> dict[str, str]:
    """As labelled lines, for a reader who does not know the options. ``result`` was made under them."""
    across = "may pass from one agent to another" if rules.shared_chains else "stays within one agent"
    wanted = "its number of transplants"
    if is_expected(rules, rules.agent_value):
        wanted = "its expected number of transplants"
    elif isinstance(rules.agent_value, ValueFunction):
        wanted = f"the sum of {rules.agent_value} over the exchanges that involve it"
    elif rules.agent_value != "count":
        wanted = f"the sum of {rules.agent_value} over the transplants to its recipients"
    ranking = (_ranked_by(rules, name, result) for name in rules.objectives)
    return {
        "Cycles": f"up to {rules.max_cycle} pairs" if rules.max_cycle > 1 else "none",
        "Chains": f"up to {counted(rules.max_chain, 'transplant')}; a chain {across}"
        if rules.max_chain
        else "none",
        "Plans are ranked by": ", then ".join(ranking),
        "An agent values": wanted,
        **wording.further_rules(rules),
    }
