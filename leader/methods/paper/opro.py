"""Opro (Algorithm 2): the best price, by ZOO over bundles in C_δ. The appendix runs it with LearnPE."""

from ..base import Task
from .inducing import Printed
from .schedule import Constants
from .search import Search, interior


def opro(inducer: Printed, task: Task, alpha: float) -> Search:
    assumed, d = Constants(task.game), task.game.size
    holder = assumed["lambda"] + assumed["lambda_leader"]  # λ = λ_val + λ_cost
    beta, gamma = assumed.beta, assumed.gamma
    epsilon = min((alpha / (holder * (d + 1 + (12 * gamma) ** beta))) ** (1 / beta), 1 / (12 * gamma))
    delta = 4 * epsilon
    return Search(
        body=interior(task, delta),
        accuracy=d * epsilon**beta * holder,
        spread=holder * max(gamma, gamma**beta),
        epsilon=epsilon,
        inducer=inducer(task.game, epsilon),
        shown=f"δ = {delta:.3g}, ",
    )
