"""The page of an audit."""

from kepsolve.model.pool import Pool
from kepsolve.model.results import Audit
from kepsolve.model.rules import Rules
from kepsolve.plans import grids, side_deals
from kepsolve.plans.pages import departures, sections, verdicts
from kepsolve.plans.pages.render import render
from kepsolve.plans.run_information import RunInformation


def dump(pool: Pool, rules: Rules, audit: Audit, run: RunInformation, command: str) -> str:
    """``command`` finds the best safe plan."""
    rejections = {
        each.agent: departures.drawn(pool, rules, audit.solution, each) for each in audit.deviations
    }
    return render(
        "audit.html",
        **sections.layout(pool, rules, audit),
        **departures.layout(pool, rules, audit),
        run=run,
        cure=side_deals.cure(rules),
        command=command,
        answers=verdicts.of_audit(pool, rules, audit),
        shares=grids.audit_grid(pool, rules, audit),
        counting=grids.all_count(pool, rules),
        levels=grids.level_grid(audit),
        limits=grids.limit_grid(audit.limits),
        rejections=rejections,
        is_safe=audit.rejection_proof and audit.coalition_proof is not False,
        few=departures.are_few(rejections.values()),
        rules=verdicts.rules_in_full(rules),
    )
