"""What can be tuned in the search for ``maxrp``. No value changes an optimum, only the time to prove it.

*Work* is counted by the code, in units of roughly one second. Unlike time it is the same in every run, so a
solve on one thread repeats itself exactly.
"""

from dataclasses import dataclass, field

from kepsolve.mechanisms.maxrp.parallel_parameters import ParallelParameters


@dataclass(frozen=True)
class StrategyParameters:
    max_vertices: int = 1500
    """Branch-and-cut takes up to so many matchable vertices. It keeps a dense inverse and dense cuts."""
    max_columns: int = 600_000
    """It takes up to so many exchanges. With ``max_vertices``, that holds its memory to about a gigabyte."""
    small_columns: int = 500
    """With up to so many exchanges, lazy rows are usually done before the compiled search has loaded."""
    opening_rounds: int = 12
    """The rounds of lazy rows that such a pool gets before branch-and-cut takes over."""
    large_vertices: int = 260
    """With more matchable vertices, a pool is large: heuristics go first, and the proof may not end."""
    large_columns: int = 200_000
    """It is also large with more exchanges than this."""
    proof_head_start: float = 2.0
    """The work that the proof does before any heuristic, on a pool that is not large."""
    root_work: float = 1.0
    """The head start of the heuristics on a large pool. Later objectives give them at most a fifth of it."""
    entry_work: float = 2e-8
    """What each entry of the root's LP (vertices times columns) adds to that head start."""
    worker_work: float = 4.0
    """What it adds if another process is at the proof, and the head start of the proof in that process."""
    lazy_round_work: float = 2e-5
    """The work of a first round of lazy rows, for each squared vertex. It grows by half each round."""
    seconds_before_workers: float = 1.5
    """On a pool that is not large, further processes start only after so long."""


@dataclass(frozen=True)
class SchedulerParameters:
    """The heuristics' share is their work for each unit of the proof's. A gap is counted in transplants."""

    share_while_finding: float = 5.0
    """Their share while they keep finding better plans, and the most that they ever get."""
    patience: float = 3.0
    """At a wide gap, so much work without a better plan still counts as finding."""
    narrow_gap: int = 2
    """A gap up to this is narrow."""
    share_per_wide_gap: float = 0.35
    """Otherwise, at a wide gap, their share is this times the gap."""
    share_per_narrow_gap: float = 0.1
    """At a narrow gap it is this times the squared gap."""
    attempt_work: float = 1e-3
    """Each attempt of a heuristic counts as at least so much work."""
    repair_work: float = 2e-4
    """The work of repairing a plan that is not known to be safe, for each vertex of the pool."""
    sample_work: float = 6.0
    """Where heuristics see only a sample of the exchanges, they get a new one after so much work."""
    sample_columns: int = 150_000
    """The size of such a sample."""


@dataclass(frozen=True)
class TreeParameters:
    first_rounds: int = 10
    """Rounds of cuts at the root, before the first target is set."""
    root_rounds: int = 40
    """Further rounds at the root, for each target."""
    node_rounds: int = 3
    """Rounds at a node that starts from its parent's LP."""
    restart_rounds: int = 8
    """Rounds at a node that gave up its parent's LP, and starts from the root's."""
    propagation_share: float = 0.9
    """A node propagates again once it is down to this share of its columns."""
    weaker_child_power: float = 2.5
    """A candidate's score is the product of its children's degradations, the smaller one to this power."""
    dead_ends: int = 3
    """After so many pruned nodes in a row, the search leaves its dive for the best open node."""
    best_first_bytes: float = 150e6
    """It does so only while the open nodes take less memory than this."""
    max_open_bytes: float = 250e6
    """Beyond this, the oldest open nodes give up their LPs."""
    strong_candidates: int = 12
    """Strong branching probes so many candidates."""
    strong_pivots: int = 50
    """It gives each child so many pivots."""
    strong_columns: int = 4
    """It uses only so many columns for each vertex: those of least reduced cost."""
    pseudo_cost_memory: float = 0.9
    """Old observations of a pseudo-cost fade by this factor with each new one."""
    perturbation: float = 0.05
    """The most that the perturbation adds to a plan's objective, in steps of that objective."""
    coarse_unit: int = 4
    """An objective is coarse, like a count, if a transplant adds at most so many steps."""
    equal_share_pivots: int = 14_000
    """At each target, heuristics in the tree get as many pivots as the tree, until they have had so many."""
    later_share: float = 0.08
    """Their share after that."""
    single_agent_head_start: float = 3.0
    """The work of the main tree before the single-agent relaxation gets half of the time."""
    single_agent_gap: int = 2
    """That relaxation is tried at gaps of up to so many steps."""
    single_agent_restart: float = 25.0
    """The size of its tree is much a matter of luck, so it restarts after so much work."""
    restart_growth: float = 1.25
    """Each further try may take so many times as much."""


@dataclass(frozen=True)
class LpParameters:
    pivots_per_inversion: int = 400
    """The node LP computes its inverse anew after so many pivots."""
    max_age: int = 4
    """It drops a cut that was slack in so many solves in a row."""
    shrink_share: float = 0.85
    """It drops the forbidden columns once the others are less than this share."""
    entry_work: float = 4e-10
    """The work of a pivot, for each entry that it reads."""
    max_whole_agent_lp: int = 5000
    """Up to so many internal exchanges go into an agent's LP at once. More are priced in."""
    agent_lp_batch: int = 400
    """So many at a time."""


@dataclass(frozen=True)
class SeparatorParameters:
    """The counts of internal exchanges are per agent. Those closest to their price come first."""

    min_cuts: int = 15
    """A round may add at least so many threshold cuts."""
    vertices_per_cut: int = 7
    """On a large pool it may add one for every so many vertices."""
    min_violation: float = 0.06
    """The share of its right-hand side by which a cut must be violated, divided by its deviation's size."""
    round_work: float = 1e-3
    """The work of a round, and again for each agent if it separates a fractional point."""
    max_remembered: int = 1000
    """The pool holds up to so many deviations of several exchanges."""
    ranking_every: int = 40
    """In one of so many rounds the internal exchanges are ranked anew."""
    tested_exchanges: int = 600
    """So many internal exchanges are tested as deviations of their own."""
    greedy_exchanges: int = 250
    """The greedy separator grows deviations from so many."""
    greedy_seeds: int = 12
    """It starts from so many of them at a fractional point, and from twice as many at an integer one."""
    greedy_loss: float = 0.25
    """At a fractional point it keeps deviations that lose up to this share, since thresholds may cut."""
    greedy_members: int = 3
    """Its deviations have up to so many exchanges, or twice as many at an integer point."""
    greedy_every: int = 2
    """In a proof it runs at one of so many fractional points."""
    unranked_exchanges: int = 150
    """An agent with up to so many needs no ranking."""
    rest: float = 25
    """A known deviation is not tested for so many rounds, times the share by which its cut was slack."""
    response_rest: float = 4
    """The same for a best response, whose slack is measured against the agent's best exchange."""
    response_exchanges: int = 300
    """A best response is made of so many, besides those of the agent's plan alone."""
    response_every: int = 3
    """New best responses are sought in one of so many rounds, and in any round that has no other cut."""
    responses_kept: int = 60
    """So many best responses of each agent are kept."""
    response_cuts: int = 3
    """So many of them may give a cut in one round."""
    response_gain: float = 0.04
    """They must gain this share of the agent's best exchange."""
    deals_per_set: int = 3
    """A set of agents that blocks a plan is asked for so many side deals."""
    deal_work: float = 5e-3
    """The work of asking one set for one deal."""
    deal_repair_steps: int = 100
    """The heuristic that carries out deals starts again after so many."""
    deal_cuts: int = 20
    """So many of the known deals may give a cut in one round."""
    deal_branching_share: float = 0.9
    """The tree branches on a deal's members if the point gives none of them over this share of its need."""


@dataclass(frozen=True)
class DiveAndRepairParameters:
    rounds: int = 12
    """The most dives."""
    repair_every: int = 4
    """One in so many rejected plans is repaired and filled up."""
    transplant_weight: int = 1000
    """The least weight of a transplant in the dive's objective, which has to be whole."""
    agents_weight: float = 0.3
    """What an agent's best arc adds to that, as a share."""
    internal_weight: float = 0.03
    """What it adds again in an internal exchange."""


@dataclass(frozen=True)
class PriceDiveParameters:
    cut_rounds: int = 2
    """Rounds of cuts after each change of the LP."""
    repricings: int = 6
    """The most times that prices are fitted before the dive."""
    noise: float = 0.3
    """The spread of the log-normal noise in attempts after the first."""
    surplus: float = 0.05
    """The share of an exchange's value that counts even above its price."""


@dataclass(frozen=True)
class PriceGuidedParameters:
    """Rewards, penalties and shortfalls are in transplants."""

    transplant_weight: int = 1000
    """A transplant in the LP's objective, which has to be whole."""
    dive_grain: int = 200
    """A dive overlooks losses smaller than this, in the same units."""
    first_reward: float = 1.5
    """A vertex's reward for meeting its price, at first."""
    least_reward: float = 0.3
    """The least reward."""
    fading: float = 0.98
    """What lies above that fades by this factor in each round."""
    penalty_schedule: tuple[tuple[float, float], ...] = ((3.0, 0.02), (3.0, 0.2), (0.8, 0.2), (0.8, 0.05))
    """Pairs of: what a missed price adds to a reward, and the noise. The first pair finds a plan soonest."""
    dives_per_penalty: int = 3
    """After so many dives without a better plan, the rewards start afresh with another pair."""
    inertia: float = 0.75
    """The share of the old prices in the new. Without it they swing between the LP's extreme points."""
    shortfall_to_dive: float = 0.05
    """The LP is rounded once it misses the prices by no more than this."""
    rounds_to_dive: int = 5
    """Or else after so many rounds."""
    round_work: tuple[float, float, float] = (1e-6, 1e-7, 2e-3)
    """The work of a round: for each column, each squared row and each agent."""
    dive_rounds: int = 3
    """A dive counts as so many rounds."""


@dataclass(frozen=True)
class LnsParameters:
    sizes: tuple[int, int, int] = (6, 20, 120)
    """The exchanges that an attempt frees: at least, at first, and at most."""
    size_factors: tuple[float, float] = (1.04, 0.95)
    """The factors on that number after a success and after a failure."""
    max_unmatched: int = 400
    """An attempt also frees up to so many unmatched vertices."""
    perturbation: float = 20
    """The agents' values weigh so many times more than in a proof."""
    noise: float = 0.3
    """The spread of the log-normal noise on them."""
    cut_rounds: tuple[int, int] = (3, 1)
    """Rounds of cuts before the dive, and at each of its steps."""
    backtracks: int = 4
    """The choices that a dive may take back."""
    later_share: float = 0.2
    """The share of attempts that go to an objective after the one being proven."""
    column_work: float = 5e-8
    """The work of setting an attempt up, for each column."""


@dataclass(frozen=True)
class SearchParameters:
    """Pass it as the ``parameters`` of a `Method`."""

    strategy: StrategyParameters = StrategyParameters()
    scheduler: SchedulerParameters = SchedulerParameters()
    tree: TreeParameters = TreeParameters()
    lp: LpParameters = LpParameters()
    separators: SeparatorParameters = SeparatorParameters()
    dive_and_repair: DiveAndRepairParameters = DiveAndRepairParameters()
    price_dive: PriceDiveParameters = PriceDiveParameters()
    price_guided: PriceGuidedParameters = PriceGuidedParameters()
    lns: LnsParameters = LnsParameters()
    parallel: ParallelParameters = field(default_factory=ParallelParameters)
    disabled: frozenset[str] = frozenset()
    """The separators and heuristics to leave out, by their names in the log. Also "propagation"."""
