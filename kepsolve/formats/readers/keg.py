"""The Canadian pools of KEG, numbered from 1, with the provinces' sizes in NAME_players."""

import re

from kepsolve.formats.common import values
from kepsolve.formats.common.draft import Claim, Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.edge_lists import first_vertex, is_edge_list, players_name, sections

_PLAYER = r"""\s*u?(?:'([^'\\]*)'|"([^"\\]*)")\s*:\s*([0-9]{1,9})\s*"""


def recognise(source: Source) -> bool:
    return is_edge_list(source) and first_vertex(source) == 1


def read(source: Source) -> Draft:
    draft = Draft(source)
    pairs, *others = sections(source)
    if others:
        raise source.error("a second list follows the arcs, which only --format kidney-solver allows")
    ids = [str(k) for k in range(1, pairs.vertices + 1)]
    draft.add_vertices(ids, None)
    pairs.add_to(draft, ids, ids, 1)
    draft.claims = lambda: _players(source, ids)
    return draft


def _players(pool: Source, ids: list[str]) -> list[Claim]:
    name = players_name(pool)
    source = None if name is None else pool.companion(name)
    if source is None:
        return []
    if not re.fullmatch(rf"\{{{_PLAYER}(,{_PLAYER})*+(,\s*)?\}}", source.text.strip()):
        raise source.error("expected names and sizes, as in {'Alberta': 4, 'Ontario': 22}")
    sizes = [(values.clean(one or other), int(size)) for one, other, size in re.findall(_PLAYER, source.text)]
    if len(dict(sizes)) < len(sizes) or "" in dict(sizes):
        raise source.error("a player is listed twice, or has no name")
    if (total := sum(size for _, size in sizes)) != len(ids):
        raise source.error(f"the sizes add up to {total:,}, but the pool has {len(ids):,} pairs")
    agents = (agent for agent, size in sizes for _ in range(size))
    return [Claim(name, agent, None, source, None) for name, agent in zip(ids, agents, strict=True)]
