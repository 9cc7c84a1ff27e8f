"""The entries of `[columns]` that are true or false of a recipient, whoever the donor is."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from kepsolve.model.expressions.evaluation import Evaluation
from kepsolve.model.expressions.names import Names
from kepsolve.model.expressions.syntax import COMPARISONS, ExpressionError, Node, parse
from kepsolve.model.expressions.values import Numbers, Place, Value, missing
from kepsolve.model.pool import Pool, with_details
from kepsolve.model.rules import Rules


def _is_condition(node: Node) -> bool:
    if node.kind == "row":
        return node.operators[0].text in (*COMPARISONS, "and", "or")
    if node.kind == "call" and node.text == "default":
        return _is_condition(node.parts[0])
    return node.kind == "call" and node.text in ("in", "not")


def _uses_own(node: Node) -> bool:
    return (node.kind == "call" and node.text == "own") or any(map(_uses_own, node.parts))


def _with_one_arc_each(pool: Pool) -> Pool:
    """Expressions give a number for each arc, and a recipient may have no arc. Here each has one."""
    head = np.flatnonzero(~pool.ndd).astype(np.int32)
    columns = {"score": np.ones(len(head))}
    details = replace(pool.details, donor=np.zeros_like(head), head=head, columns=columns, as_read=None)
    return with_details(pool, details)


def recipient_conditions(pool: Pool, rules: Rules) -> dict[str, list[bool | None]]:
    """For each such entry, whether it holds of each vertex. None stands for a blank, or for no recipient."""
    if not rules.columns or pool.ndd.all() or not pool.details.donor_ids:
        return {}
    names, pairs = Names(_with_one_arc_each(pool)), np.flatnonzero(~pool.ndd)
    of_recipient: dict[str, Numbers] = {}

    def look_up(name: str, place: Place) -> Value:
        if (folded := name.casefold()) in of_recipient:
            return of_recipient[folded]
        if folded.startswith("recipient.") and folded in names.known:
            return names.known[folded][0](place)
        raise ExpressionError(place.character, "depends on more than the recipient")

    conditions = {}
    for name, text in rules.columns.items():
        if _uses_own(tree := parse(text)):
            continue
        with suppress(ExpressionError):
            value = Evaluation(names, look_up, Place(("columns", name), text)).numbers(tree)
            of_recipient[name.casefold()] = value
            if _is_condition(tree) and any(tree.names()):
                holds = np.full(len(pool.ids), None)
                holds[pairs] = np.where(missing(value.gaps), np.array(None), value.truth)
                conditions[name] = holds.tolist()
    return conditions
