import kepsolve


def two_way(pool, rules):
    return kepsolve.solve(pool, "social", rules=rules, max_cycle=2)
