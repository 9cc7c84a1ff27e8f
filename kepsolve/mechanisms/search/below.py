"""Plans from below: bargaining on the whole pool and replanning parts of it, whichever has paid of late."""

import numpy as np

from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.search.bargaining import Bargaining
from kepsolve.mechanisms.search.deviations import Unlisted
from kepsolve.mechanisms.search.ground import Ground
from kepsolve.mechanisms.search.neighbourhoods import Neighbourhoods
from kepsolve.mechanisms.search.samples import Samples
from kepsolve.packing.goals import Record

# The work done on one sample.
SAMPLE_WORK = 6.0


class Below:
    def __init__(self, ground: Ground | None, incumbent: Incumbent, seed: int) -> None:
        """Without a ground for the whole pool, it works on one sample after another."""
        self.incumbent, self.rng = incumbent, np.random.default_rng(seed)
        self._samples = Samples(incumbent, self.rng)
        self._whole = self._ground = ground
        self._bargaining = Bargaining(incumbent.problem.graph.size, self.rng)
        self._neighbourhoods = Neighbourhoods(incumbent, self.rng)
        self._idle, self._work = [0.0, 0.0], 0.0

    def attempt(self, record: Record) -> float:
        """Returns its work."""
        if not self._whole and (self._work > SAMPLE_WORK or not self._ground):
            self._ground, self._work = self._samples.draw(), 0.0
        assert self._ground is not None
        if record is not self.incumbent:  # Neighbourhoods need a plan that meets the record's rows.
            return self._bargaining.attempt(self._ground, record)
        before, bargains = self.incumbent.values, self._idle[0] <= self._idle[1] or not self._bargaining.dives
        work = self._bargaining.attempt(self._ground, record) if bargains else self._replan()
        self._idle[not bargains] = 0 if self.incumbent.values > before else self._idle[not bargains] + work
        self._work += work
        return work

    def _replan(self) -> float:
        assert self._ground is not None
        if not self._neighbourhoods.stand_on(self._ground) and not self._whole:
            self._ground, self._work = self._samples.draw(), 0.0
            self._neighbourhoods.stand_on(self._ground)
        before = self._ground.effort.work
        try:
            self._neighbourhoods.attempt()
        except Unlisted as missing:
            if self._whole:
                raise
            self._samples.wanted += missing.paths
        return self._ground.effort.work - before
