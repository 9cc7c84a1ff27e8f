"""The compiled search for heavy cycles and chains. It can stop after any step, and go on from there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled, leaf

NEVER = -1e300
# With a cap, a start is left after so many steps.
PATIENCE = 20_000
START, DEPTH, FOUND, HIT, SPENT = range(5)


class Net(NamedTuple):
    """Vertex v's arcs are at the places ``first[v]:first[v + 1]``, and lead to ``head``. The arcs into v are
    at the places ``entering[first_in[v]:first_in[v + 1]]``, which are sorted by their ``tail``.
    """

    first: Ints
    head: NDArray[np.uint16]
    tail: NDArray[np.uint16]
    first_in: Ints
    entering: Ints
    owner: Ints


class Task(NamedTuple):
    """Find exchanges from ``starts`` whose ``weight`` by place, ``opening`` by start and ``bonus`` by size
    add up to more than ``threshold``. They have at most ``limit[v]`` vertices if v is one of them, and so
    many ``agents``. With ``ends_at_home`` a chain's last vertex has the owner of its first.

    With ``climb`` only each start's heaviest is kept. With a ``cap``, no vertex is in more than so many of
    those, so that they spread over the pool; then the search is hasty, and proves nothing.
    """

    starts: Ints
    weight: Floats
    opening: Floats
    bonus: Floats
    limit: Ints
    agents: tuple[int, int]
    chains: bool
    ends_at_home: bool
    threshold: float
    climb: bool
    cap: int


class State(NamedTuple):
    """The stack of the search, and its finds: ``places[k, s]`` enters slot s, and ``weights[k]`` is the sum.

    ``rest[d, v]`` bounds what a path can still gain once v is its d-th vertex. ``barred`` counts the
    reasons not to enter a vertex.
    """

    at: Ints
    bar: Floats
    path: Ints
    via: Ints
    next: Ints
    so_far: Floats
    longest: Ints
    agents: Ints
    rest: Floats
    closing: Ints
    barred: Ints
    used: Ints
    places: Ints
    weights: Floats

    @classmethod
    def new(cls, task: Task, room: int) -> "State":
        size, depth = len(task.limit), len(task.bonus)

        def whole(length: int) -> Ints:
            return np.zeros(length, dtype=np.int64)

        return cls(
            *(whole(5), np.zeros(1), whole(depth), whole(depth), whole(depth), np.zeros(depth)),
            *(whole(depth), whole(depth), np.zeros((depth + 1, size)), whole(size), whole(size), whole(size)),
            *(np.empty((room, depth - 1), dtype=np.int64), np.empty(room)),
        )


@leaf
def _bound_chains(net: Net, task: Task, state: State) -> None:
    """These walks may repeat a vertex, which only raises the bound."""
    for d in range(len(task.bonus) - 1, 1, -1):
        for v in range(len(task.limit)):
            best = task.bonus[d]
            for p in range(net.first[v], net.first[v + 1] if d + 1 < len(task.bonus) else 0):
                best = max(best, task.weight[p] + state.rest[d + 1, net.head[p]])
            state.rest[d, v] = best


@leaf
def _bound_cycles(net: Net, task: Task, state: State, start: int, longest: int) -> int:
    """Work back from the start. The first step gets no bound, which would cost more than it saves."""
    steps = 0
    for v in range(len(task.limit)):
        state.closing[v], state.rest[2, v] = -1, -NEVER
        for d in range(min(3, longest), longest + 1):
            state.rest[d, v] = NEVER
    for q in range(net.first_in[start + 1] - 1, net.first_in[start] - 1, -1):
        p = net.entering[q]
        state.closing[net.tail[p]] = q
        for d in range(min(3, longest), longest + 1):
            state.rest[d, net.tail[p]] = max(state.rest[d, net.tail[p]], task.weight[p] + task.bonus[d])
    for d in range(longest - 1, 2, -1):
        for v in range(len(task.limit)):
            onward = state.rest[d + 1, v]
            if onward > NEVER / 2 and not state.barred[v]:
                steps += net.first_in[v + 1] - net.first_in[v]
                for q in range(net.first_in[v], net.first_in[v + 1]):
                    p = net.entering[q]
                    state.rest[d, net.tail[p]] = max(state.rest[d, net.tail[p]], task.weight[p] + onward)
    return steps + len(task.limit)


@leaf
def _note(task: Task, state: State, depth: int, closing: int, weight: float) -> None:
    if weight > state.bar[0]:
        k = state.at[FOUND]
        for s in range(state.places.shape[1]):
            state.places[k, s] = closing if s == 0 else state.via[s] if s < depth else -1
        state.weights[k] = weight
        if task.climb:
            state.bar[0], state.at[HIT] = weight, 1
        else:
            state.at[FOUND] += 1


@leaf
def _enter(net: Net, task: Task, state: State, depth: int, place: int) -> int:
    """Extend the path of ``depth`` vertices by an arc, if the rules allow it. Returns the new depth."""
    v, agents = net.head[place], state.agents[depth - 1] + 1
    for s in range(depth):
        agents = state.agents[depth - 1] if net.owner[state.path[s]] == net.owner[v] else agents
    longest = min(state.longest[depth - 1], task.limit[v])
    if depth >= longest or agents > task.agents[1]:
        return depth
    weight = state.so_far[depth - 1] + task.weight[place]
    state.path[depth], state.via[depth], state.next[depth] = v, place, net.first[v]
    state.so_far[depth], state.longest[depth], state.agents[depth] = weight, longest, agents
    state.barred[v] += 1
    if agents >= task.agents[0] and task.chains:
        if not task.ends_at_home or net.owner[v] == net.owner[state.path[0]]:
            _note(task, state, depth + 1, -1, weight + task.bonus[depth + 1])
    elif agents >= task.agents[0] and state.closing[v] >= 0:
        for q in range(state.closing[v], net.first_in[state.path[0] + 1]):
            p = net.entering[q]
            if net.tail[p] != v:
                break
            _note(task, state, depth + 1, p, weight + task.weight[p] + task.bonus[depth + 1])
    return depth + 1


@leaf
def _finish(net: Net, task: Task, state: State, start: int) -> None:
    if state.at[HIT]:
        for p in state.places[state.at[FOUND]]:
            if p >= 0:
                state.used[net.head[p]] += 1
                state.barred[net.head[p]] += state.used[net.head[p]] == task.cap
        state.at[FOUND] += 1
    # Every cycle through this start has been seen. Under a cap, those that were passed over are still wanted.
    state.barred[start] += not (task.cap and state.at[HIT])
    state.at[START] += 1


@compiled
def walk(net: Net, task: Task, state: State, steps: int, spare: int) -> bool:
    """Search for about so many steps, or until only ``spare`` finds would fit. Returns whether it is done."""
    depth = state.at[DEPTH]
    if task.chains and state.at[START] == 0 and depth == 0:
        _bound_chains(net, task, state)
    while state.at[START] < len(task.starts):
        start = task.starts[state.at[START]]
        if steps < 0 or state.at[FOUND] + spare >= len(state.weights):
            state.at[DEPTH] = depth
            return False
        if depth == 0:
            state.at[HIT], state.at[SPENT], state.bar[0] = 0, 0, task.threshold
            if state.barred[start] or task.limit[start] < 2:
                state.at[START] += 1
                continue
            state.barred[start] += 1
            if not task.chains:
                steps -= _bound_cycles(net, task, state, start, task.limit[start])
            state.path[0], state.next[0], state.so_far[0] = start, net.first[start], task.opening[start]
            state.longest[0], state.agents[0], depth = task.limit[start], 1, 1
        v, place = state.path[depth - 1], state.next[depth - 1]
        tired = task.cap > 0 and state.at[SPENT] > PATIENCE
        end = net.first[v + 1] if depth < state.longest[depth - 1] and not tired else place
        needed, rest = state.bar[0] - state.so_far[depth - 1], state.rest[depth + 1]
        while place < end and (
            task.weight[place] + rest[net.head[place]] <= needed or state.barred[net.head[place]]
        ):
            place += 1
        taken = place - state.next[depth - 1] + 4
        steps -= taken
        state.at[SPENT] += taken
        if place < end:
            state.next[depth - 1] = place + 1
            depth = _enter(net, task, state, depth, place)
            continue
        state.barred[v] -= 1
        depth -= 1
        if depth == 0:
            _finish(net, task, state, start)
    return True
