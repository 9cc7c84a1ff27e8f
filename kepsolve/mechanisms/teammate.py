"""One of the further processes of a solve. It lives until its parent closes the pipe."""

import os
import sys
import threading
import warnings

from kepsolve import mechanisms
from kepsolve.exchanges.measures import transplants
from kepsolve.mechanisms.maxrp import Engine
from kepsolve.mechanisms.team import Link
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import NO_LIMIT


def main() -> None:
    warnings.simplefilter("ignore")
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    link = Link(sys.stdin.buffer, outgoing, lambda: os._exit(0))
    brief, method, levels, number = link.inbox.get()
    problem = Problem.from_brief(brief)
    further = [transplants(problem.graph)] * (levels - len(problem.levels) - bool(problem.required))
    engine = mechanisms.engine_for(problem, method, NO_LIMIT, further=further)
    assert isinstance(engine, Engine)
    engine.join(link, number)
    mechanisms.optimise(engine)
    engine.team.confer()
    threading.Event().wait()
