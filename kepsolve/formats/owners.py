"""Who owns each vertex: from the pool's own file, from a table of owners, or by cutting it into blocks."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

from kepsolve.errors import InputError
from kepsolve.formats.common.draft import Claim, Draft, lookalike
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.usage import listing
from kepsolve.formats.tables.people import read_owners
from kepsolve.model.pool import Pool, id_order, numbered_owners
from kepsolve.support.text import counted, printable, show


def parse_agents(agents: int | str | Sequence[int]) -> int | list[int]:
    """A number of blocks or their sizes, from Python values or from text such as 50,25,25."""
    if isinstance(agents, str):
        if re.fullmatch(r"\s*[0-9]{1,9}\s*(,\s*[0-9]{1,9}\s*)*", agents):
            sizes = [int(size) for size in agents.split(",")]
            return sizes if len(sizes) > 1 else sizes[0]
    elif isinstance(agents, int | Integral):
        return int(agents)
    elif hasattr(agents, "__iter__") and all(isinstance(size, Integral) for size in agents):
        return [int(size) for size in agents]
    raise InputError(f"--agents takes a number, such as 4, or sizes, such as 50,25,25, not {show(agents)}")


def settle(draft: Draft, owners: Source | None, agents: int | Sequence[int] | None) -> Pool:
    """Make the pool, with the owners that the user names, or else those of the file, or else one."""
    if draft.doubt and (owners is not None or agents not in (None, 1)):
        raise draft.source.error(draft.doubt)
    # Only the table of owners tells a CSV pool's NDDs, so it counts even when agents are dealt anew.
    wanted = owners is not None or agents is None or not draft.complete
    claims = (draft.claims() if owners is None else _given(draft, owners)) if wanted else []
    claims = claims or (draft.spare_claims() if owners is None and agents is None else [])
    # The owners will be replaced and the NDDs are known, so any owner will do for a vertex that has none.
    if claims and agents is not None and draft.lists_donors:
        lacking = draft.vertices.keys() - {claim.id for claim in claims}
        claims += [replace(claims[0], id=name, ndd=None) for name in lacking]
    if claims or owners is not None:
        pool = draft.build(_owners(draft, claims, owners or claims[0].source))
    else:
        pool = draft.build(dict.fromkeys(draft.vertices, "1"))
        _warn_of_lookalikes(draft)
        if agents is None:
            draft.source.warn(
                "the pool names no owners, so it is one agent (see --owners, --agents and --header)"
            )
    pool = draft.exclusions.apply(pool, draft.source, draft.listed)
    _warn_of_unlisted(draft, pool)
    return pool if agents is None else pool.with_agents(agents)


def _warn_of_unlisted(draft: Draft, pool: Pool) -> None:
    recipients = (name for name, ndd in zip(pool.ids, pool.ndd, strict=True) if not ndd)
    if draft.listed and (unlisted := [name for name in recipients if name not in draft.listed]):
        draft.source.warn(
            f"the table of recipients lacks {counted(len(unlisted), 'recipient')}, who still count: "
            f"{listing([show(name) for name in unlisted])}. If one has left, give it the status withdrawn, "
            "or its donor the type bridge"
        )


def with_owners(pool: Pool, source: Source, owners: Source) -> Pool:
    """A finished pool, with the owners of this table in place of its own."""
    draft = Draft(source, vertices=dict(zip(pool.ids, pool.ndd.tolist(), strict=True)))
    found = _owners(draft, read_owners(draft, owners), owners)
    for usage in owners.usages:
        usage.kept.clear()
    agents, owner = numbered_owners(pool.ids, found)
    return draft.exclusions.apply(replace(pool, agents=agents, owner=owner), source, draft.listed)


def _given(draft: Draft, owners: Source) -> list[Claim]:
    """The owners in the table that the user names.

    A table of recipients lacks the non-directed donors. These keep the owners that the pool's own files give
    them, provided that the table has the same agents.
    """
    claims = read_owners(draft, owners)
    lacking = {name for name, ndd in draft.vertices.items() if ndd} - {claim.id for claim in claims}
    agents = {claim.agent for claim in claims}
    own = (draft.claims() or draft.spare_claims()) if lacking else []
    return claims + [claim for claim in own if claim.id in lacking and claim.agent in agents]


def _warn_of_lookalikes(draft: Draft) -> None:
    seen: dict[str, str] = {}
    for name in [] if draft.complete else draft.vertices:
        if (other := seen.setdefault(lookalike(name), name)) != name:
            draft.source.warn(f"the ids {show(other)} and {show(name)} look alike, but count as two pairs")
            return


def _agreed(claims: Sequence[Claim]) -> dict[str, Claim]:
    """One claim for each id, unless the claims contradict each other."""
    first: dict[str, Claim] = {}
    spellings: dict[str, str] = {}
    for claim in claims:
        other = first.setdefault(claim.id, claim)
        spelling = spellings.setdefault(" ".join(claim.agent.casefold().split()), claim.agent)
        if spelling != claim.agent:
            cause = f"the agents {show(spelling)} and {show(claim.agent)} differ only in case or spacing"
            cause += ": spell them alike if they are one agent, or rename one"
        elif other.agent != claim.agent:
            cause = f"the id {show(claim.id)} has two owners, {show(other.agent)} and {show(claim.agent)}"
        elif claim.ndd not in (None, other.ndd) and other.ndd is not None:
            cause = f"the id {show(claim.id)} is listed both as a pair and as a non-directed donor"
        else:
            continue
        raise claim.source.error(cause, claim.place)
    _warn_of_alike_agents(claims)
    return first


def _warn_of_alike_agents(claims: Sequence[Claim]) -> None:
    seen: dict[str, str] = {}
    for agent, claim in {claim.agent: claim for claim in claims}.items():
        word = unicodedata.normalize("NFKD", agent).casefold()
        word = "".join(c for c in word if not unicodedata.combining(c)).rstrip(".,;:")
        if (other := seen.setdefault(word, agent)) != agent:
            cause = f"the agents {show(other)} and {show(agent)} look alike, but count as two"
            claim.source.warn(cause, claim.place)
            return


def _owners(draft: Draft, claims: Sequence[Claim], source: Source) -> dict[str, str]:
    """The agent of every vertex. The claims also add vertices to the draft, and mark its NDDs."""
    agreed = _agreed(claims)
    # A bridge donor stays with the owner of its former recipient, unless it has one of its own.
    for donor, former in draft.bridges.items():
        if former in agreed and donor in draft.pair_of:
            agreed.setdefault(draft.pair_of[donor], replace(agreed[former], ndd=None))
    # Whoever is about to be left out needs no owner.
    for name in draft.exclusions.vertices.keys() & draft.vertices.keys() if claims else ():
        agreed.setdefault(name, replace(claims[0], ndd=None))
    spare = [name for name in agreed if name not in draft.vertices]
    if orphans := sorted(draft.vertices.keys() - agreed.keys(), key=id_order):
        if draft.unpaired:
            raise draft.source.error(draft.unpaired)
        cause = f"the id {show(orphans[0])} has no owner"
        if source is not draft.source:
            cause += f" in {printable(source.path)}"
        if len(orphans) > 1:
            cause += f" ({len(orphans):,} ids have none)"
        if similar := [name for name in agreed if lookalike(name) == lookalike(orphans[0])]:
            cause += f". Ids are compared as text, so {show(similar[0])} is another id"
        elif draft.lists_donors and orphans[0] not in draft.pair_of.values():
            cause += ". No donor is paired with this recipient, so its owner must stand with the recipients"
        raise draft.source.error(cause)
    if not draft.complete:
        draft.add_vertices(spare, None)
    elif spare:
        source.warn(f"left out {counted(len(spare), 'id')} that the pool lacks, such as {show(spare[0])}")
    for name, ndd in draft.vertices.items():
        claim = agreed[name]
        if ndd is None:
            draft.vertices[name] = claim.ndd
        elif claim.ndd not in (None, ndd):
            here, there = ("a pair", "a non-directed donor")[:: 1 if ndd else -1]
            cause = f"the id {show(name)} is {here} here, but {there} in {printable(draft.source.path)}"
            raise source.error(cause, claim.place)
    return {name: agreed[name].agent for name in draft.vertices}
