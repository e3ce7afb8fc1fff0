"""Score a rule for choosing links against the proved optimum. Put your own in `choose_links`."""

import numpy as np

import engine

DRAWS = 50


def choose_links(problem: engine.Problem) -> np.ndarray:
    """(users, RRHs), True where an RRH serves a user. Here, all within 6 dB of its strongest."""
    gain = np.linalg.norm(problem.channels, axis=2) ** 2
    return gain >= gain.max(axis=1, keepdims=True) / 4.0


excesses, failures = [], 0
for seed in range(DRAWS):
    problem = engine.Scenario(user_count=5, seed=seed).problem()
    best = engine.solve(problem)
    if best.status != "optimal":
        continue
    yours = engine.solve_links(problem, choose_links(problem))
    if yours.total_power_w is None:
        failures += 1
    else:
        excesses.append(yours.total_power_w / best.total_power_w - 1.0)

print(f"{len(excesses) + failures} of {DRAWS} draws have a proved optimum.")
print(f"Your rule has no plan in {failures} of them.")
if excesses:
    print(f"In the others it spends {np.mean(excesses):.1%} more, and {max(excesses):.1%} at most.")
