"""Two plans that choose nothing, to measure the others against."""

from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.link_sets import rank_per_user
from engine.optimise.methods.run import NoOptions, NoPlan, Run
from engine.optimise.problem import Problem


def full_cooperation(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Every RRH serves every user."""
    return run.full_cooperation()


def strongest_rrh(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Each user is served by its strongest RRH alone."""
    answer = run.solve(rank_per_user(run.dual.network.gain) == 0)
    if isinstance(answer, Beamforming):
        return answer
    if answer.verdict == "undecided":
        raise NoPlan(f"No plan was found, because {answer.detail}.")
    run.full_cooperation()
    raise NoPlan("Each user's strongest RRH alone cannot meet the targets; RRHs must cooperate.")
