"""Does a bonus for highly sensitised recipients help them, and at what cost?"""

import kepsolve


def sensitised(pool, exchange):
    """An objective: the exchange's recipients with a cPRA of 0.85 or more."""
    cpra = pool.details.recipient_attributes["cpra"]
    return sum(cpra[pool.index[recipient]] >= 0.85 for _, recipient in exchange.arcs)


def bonus(pool, rules, weight):
    """A mechanism: the best plan if a sensitised recipient counts 1 + weight times."""

    def worth(pool, exchange):
        return len(exchange.arcs) + weight * sensitised(pool, exchange)

    return kepsolve.solve(pool, "social", rules=rules, objectives=[worth])


def sensitised_served(pool, rules, result):
    """A metric: how many sensitised recipients get a transplant."""
    return sum(sensitised(pool, exchange) for exchange in result.solution)
