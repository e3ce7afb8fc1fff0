from engine.scenario.parts import gains_of, receivers_of


def gain_db(scenario, layout):
    """(K, N), before fading."""
    return gains_of(scenario, layout.rrhs).drawn_db(receivers_of(scenario, layout.users))
