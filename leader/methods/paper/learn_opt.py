"""LearnOpt (Algorithm 4): the leader's best action, by ZOO over all of the follower's.

With LearnTE it is the appendix's variant.
"""

from ..base import Task
from .action_set import feasible_body
from .inducing import Printed
from .schedule import Constants, require_above_floor
from .search import Search


def learn_opt(inducer: Printed, task: Task, alpha: float) -> Search:
    assumed, d = Constants(task.game), task.game.size
    lipschitz = assumed["lambda_leader"]
    epsilon = alpha / (lipschitz * (d + 1))
    require_above_floor(task, epsilon)
    return Search(
        body=feasible_body(task.game).rounded(task.rng),
        accuracy=d * epsilon * lipschitz,
        spread=lipschitz * assumed.gamma,
        epsilon=epsilon,
        inducer=inducer(task.game, epsilon),
    )
