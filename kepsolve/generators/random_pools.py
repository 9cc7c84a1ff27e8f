"""Random pools, drawn from a profile."""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kepsolve.errors import InputError
from kepsolve.generators.profiles import BLOOD_GROUPS, Bands, Profile, Shares, load_profile
from kepsolve.model.details import Details
from kepsolve.model.pool import MAX_VERTICES, Pool, check_size
from kepsolve.support.arguments import as_list, as_whole, wrong
from kepsolve.support.arrays import Flags, Floats, Ints

# Blood groups are numbered O, A, B, AB, so that their bits are the antigens A and B.
_NDD = 4
_TRIES = 1000
_CPRA_DECIMALS = 4

_Pairs = tuple[Ints, Ints, Floats, Floats]
"""The donors' and the recipients' blood groups, the chances of a positive crossmatch, and the cPRAs."""


def derive_seed(*identity: object) -> int:
    """A seed that depends on these strings and numbers alone, on any machine and in any order of work."""
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:8]) >> 1


def _abo_allows(donor: Ints, recipient: Ints) -> Flags:
    allowed: Flags = donor & ~recipient == 0
    return allowed


def _choose(rng: np.random.Generator, shares: Shares, count: int) -> Ints:
    ends = np.cumsum(shares)
    return np.searchsorted(ends / ends[-1], rng.random(count), side="right")


def _from_bands(rng: np.random.Generator, bands: Bands, count: int) -> Floats:
    _, low, high = np.array(bands)[_choose(rng, tuple(band[0] for band in bands), count)].T
    draws: Floats = low + (high - low) * rng.random(count)
    return draws


def _incompatible_pairs(rng: np.random.Generator, profile: Profile, count: int) -> _Pairs:
    """Of ``count`` drawn pairs, the incompatible ones."""
    recipient = _choose(rng, profile.recipient_blood, count)
    donor = np.choose(recipient, [_choose(rng, shares, count) for shares in profile.donor_blood[:_NDD]])
    allowed = _abo_allows(donor, recipient)
    cpra = np.choose(allowed, [_from_bands(rng, bands, count) for bands in profile.cpra])
    cpra = np.where(rng.random(count) < profile.p_wife, 1 - profile.wife_factor * (1 - cpra), cpra)
    chance = np.zeros(count)
    for row in profile.crossmatch:
        drawn = _from_bands(rng, row.bands, count) if row.bands else row.intercept + row.slope * cpra
        chance = np.where((row.low <= cpra) & (cpra < row.high), drawn, chance)
    keep = ~allowed | (rng.random(count) < chance)
    return donor[keep], recipient[keep], chance[keep], cpra[keep]


def _pairs(rng: np.random.Generator, profile: Profile, count: int) -> _Pairs:
    batches = []
    for _ in range(_TRIES):
        batches.append(_incompatible_pairs(rng, profile, 2 * count + 16))
        if sum(len(batch[0]) for batch in batches) >= count:
            donor, recipient, chance, cpra = (np.concatenate(x)[:count] for x in zip(*batches, strict=True))
            return donor, recipient, chance, cpra
    raise InputError("the profile gives hardly any incompatible pairs")


def _pairs_by_owner(rng: np.random.Generator, profiles: Sequence[Profile], owner: Ints) -> _Pairs:
    """Each pair is drawn from the profile of its owner."""
    drawn = [_pairs(rng, profile, int((owner == agent).sum())) for agent, profile in enumerate(profiles)]
    places = np.argsort(np.argsort(owner, kind="stable"))
    donor, recipient, chance, cpra = (np.concatenate(x)[places] for x in zip(*drawn, strict=True))
    return donor, recipient, chance, cpra


def _profile(given: object) -> Profile:
    if isinstance(given, Profile):
        return given
    if not isinstance(given, str | os.PathLike):
        raise wrong("profile", given, 'the name of a profile, such as "saidman", or the path of its file')
    return load_profile(given if isinstance(given, str) else Path(given))


def equal_sizes(text: object) -> list[int] | None:
    """The sizes that text such as "10x4" stands for."""
    match = re.fullmatch(r"([0-9]{1,5})x([0-9]{1,5})", text) if isinstance(text, str) else None
    return [int(match[1])] * int(match[2]) if match else None


def _sizes(given: object) -> list[int]:
    if (sizes := equal_sizes(given)) is not None:
        return sizes
    wanted = 'a size for each agent, such as [50, 25, 25], or "10x4" for four agents of 10'
    return [as_whole("an agent's size", size) for size in as_list("sizes", given, wanted)]


def generate(
    profile: str | Path | Profile | Sequence[str | Path | Profile],
    sizes: Sequence[int] | str,
    *,
    ndds: int = 0,
    seed: int = 0,
) -> Pool:
    """Draw a random pool. Owners are dealt at random, so that the order of the pairs favours no agent.

    Args:
        profile: ``saidman``, ``delorme``, ``saidman-web``, ``delorme-web``, or a profile's JSON file.
            A list gives each agent a profile of its own.
        sizes: How many pairs and non-directed donors each agent owns. ``"10x4"`` is four agents of 10.
        ndds: How many of all these are non-directed donors.
        seed: The same seed gives the same pool, in every release.

    Returns:
        The pool, with scores from 1 to 90, everyone's ``blood_group``, and the recipients' ``cpra``.

    Raises:
        InputError: The profile cannot be used, or a number is out of range.
    """
    sizes, ndds, seed = _sizes(sizes), as_whole("ndds", ndds), as_whole("seed", seed)
    by_agent = isinstance(profile, list | tuple)
    profiles = [*map(_profile, profile if isinstance(profile, list | tuple) else [profile])]
    if by_agent and len(profiles) != len(sizes):
        raise InputError(f"a list of profiles needs one for each of the {len(sizes)} agents")
    total = sum(sizes)
    if not sizes or min(sizes) < 0 or total > MAX_VERTICES:
        raise InputError(f"the agents' sizes must be 0 or more, and add up to at most {MAX_VERTICES:,}")
    if ndds < 0 or (ndds and ndds >= total):
        raise InputError(f"the number of NDDs must be from 0 to {max(total - 1, 0)}, not {ndds}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    rng = np.random.default_rng(seed)
    pairs = total - ndds
    owner = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    # Under one profile the owners are dealt last, which the pool of a seed depends on.
    if by_agent:
        owner = rng.permutation(owner)
        donor, recipient, chance, cpra = _pairs_by_owner(rng, profiles, owner[:pairs])
    else:
        donor, recipient, chance, cpra = _pairs(rng, profiles[0], pairs)

    def gifts(group: Ints) -> Flags:
        return _abo_allows(group, recipient) & (rng.random(pairs) >= chance)

    arcs = np.zeros((total, pairs), dtype=bool)
    for v in range(pairs):
        arcs[v] = gifts(donor[v])
        arcs[v, v] = False
    donor = np.append(donor, np.zeros(ndds, dtype=donor.dtype))
    for v in range(pairs, total):
        for _ in range(_TRIES):
            (donor[v],) = _choose(rng, profiles[owner[v] if by_agent else 0].donor_blood[_NDD], 1)
            arcs[v] = gifts(donor[v])
            if arcs[v].any():
                break
    degrees = np.count_nonzero(arcs, axis=1)
    check_size(total, int(degrees.sum()))
    tail = np.repeat(np.arange(total, dtype=np.int32), degrees)
    head = np.broadcast_to(np.arange(pairs, dtype=np.int32), arcs.shape)[arcs]
    ids = (*(f"p{v + 1}" for v in range(pairs)), *(f"n{v + 1}" for v in range(ndds)))
    owner = owner if by_agent else rng.permutation(owner)
    score = rng.integers(1, 91, len(tail)).astype(np.float64)
    nobody = (None,) * ndds
    details = Details(
        ids,
        np.arange(total, dtype=np.int32),
        tail,
        head,
        {"score": score},
        {"blood_group": tuple(BLOOD_GROUPS[group] for group in donor)},
        {
            "blood_group": (*(BLOOD_GROUPS[group] for group in recipient), *nobody),
            "cpra": (*cpra.round(_CPRA_DECIMALS).tolist(), *nobody),
        },
    )
    agents = tuple(str(i + 1) for i in range(len(sizes)))
    return Pool(ids, agents, owner, np.arange(total) >= pairs, tail, head, score, stated=details)
