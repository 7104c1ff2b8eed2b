"""The follower's feasible set as a body: a box, a polytope or a ball, in the user's own units."""

import math

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.sets import ActionSet, Ball, Box, Polytope, box_of

from ...game import Game
from .body import Body


def feasible_body(game: Game) -> Body:
    """C, about a point deep inside it, with each coordinate scaled by the set's width in it."""
    if game.kind == "tolling":
        from .flow_polytope import flow_body

        return flow_body(game)
    actions, place = game.actions, f"{game.source}, action"
    if actions is None:
        raise InputError(
            f"{place}: is missing; the paper's methods search the follower's feasible set, "
            "so add [action] with its max, or use the method auto"
        )
    lower, upper = _extent(actions)
    if (endless := np.isinf(upper)).any():
        raise InputError(f"{place}.max: {game.goods[int(endless.argmax())]} has no bound; give it a max")
    width = upper - lower
    center = _center(actions, lower, width) if width.any() else lower
    if not width.any() or depth(actions, center, np.where(width > 0, width, 0.0)) < 1e-7:
        raise InputError(f"{place}: has no interior to search; loosen its limits")
    return Body(center, np.diag(width / 2)[:, width > 0], actions.contains)


def depth(actions: ActionSet, action: Vector, units: Vector) -> float:
    """The radius, in `units`, of a ball about `action` that stays within the set. Units of 0 don't move."""
    box, moves = box_of(actions), units > 0
    room = float((np.minimum(action - box.lower, box.upper - action)[moves] / units[moves]).min())
    if isinstance(actions, Polytope):
        lengths = np.linalg.norm(actions.rows * units, axis=1)
        slack = (actions.limits - actions.rows @ action)[lengths > 0] / lengths[lengths > 0]
        return float(slack.min(initial=room))
    if isinstance(actions, Ball):
        return min(room, (actions.radius - math.dist(action, actions.center)) / float(units.max()))
    return room


def _extent(actions: ActionSet) -> tuple[Vector, Vector]:
    """A box around the set."""
    box = box_of(actions)
    if isinstance(actions, Box):
        return box.lower, box.upper
    if isinstance(actions, Ball):
        lower = np.maximum(box.lower, actions.center - actions.radius)
        return lower, np.minimum(box.upper, actions.center + actions.radius)
    from scipy.optimize import linprog

    bounds = np.column_stack([box.lower, box.upper])

    def least(direction: Vector) -> float:
        found = linprog(direction, A_ub=actions.rows, b_ub=actions.limits, bounds=bounds)
        return float(found.fun) if found.success else -math.inf

    axes = np.eye(len(bounds))
    return np.array([least(axis) for axis in axes]), np.array([-least(-axis) for axis in axes])


def _center(actions: ActionSet, lower: Vector, width: Vector) -> Vector:
    """The centre of the largest ball inside the set, once that is scaled to the unit box."""
    if isinstance(actions, Box):
        return lower + width / 2
    if isinstance(actions, Ball):

        def nearest(margin: float) -> Vector:
            return np.clip(actions.center, lower + margin * width, lower + (1 - margin) * width)

        return max(map(nearest, np.geomspace(1e-6, 0.5, 200)), key=lambda x: depth(actions, x, width))
    from scipy.optimize import linprog
    from scipy.sparse import bmat, eye

    # Variables: the centre in the unit box, then the radius.
    size, rows = len(width), actions.rows * width
    ones = np.ones((size, 1))
    found = linprog(
        np.append(np.zeros(size), -1.0),
        A_ub=bmat([[rows, np.linalg.norm(rows, axis=1)[:, None]], [eye(size), ones], [-eye(size), ones]]),
        b_ub=np.concatenate([actions.limits - actions.rows @ lower, np.ones(size), np.zeros(size)]),
    )
    return np.asarray(lower + width * found.x[:size]) if found.success else lower
