"""Group sparse beamforming."""

import numpy as np

from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.link_sets import cheapest, remove_until_infeasible
from engine.optimise.methods.run import NoOptions, Run
from engine.optimise.problem import Problem


def group_sparse_beamforming(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Minimise Σ √r_k ‖w_kn‖, (P4), then drop links in order of ‖ĥ_kn‖ ‖w_kn‖."""
    full = run.full_cooperation()
    sparse = full
    for sparse in run.backend.group_sparse_iterates(np.sqrt(problem.rate_bps_hz), full):
        run.offer(sparse)
        if run.must_finish():
            break
    priority = np.linalg.norm(problem.channels, axis=2) * np.sqrt(sparse.link_power_w)
    return cheapest(remove_until_infeasible(run, full, priority))
