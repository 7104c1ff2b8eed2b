"""A game as the JSON of a journal, and back."""

from watchlearn.cost import QuadraticCost
from watchlearn.sets import ActionSet, Ball, Box, Polytope, box_of

from ...game import Game
from ...game.shop import Shop
from .arrays import read_array, read_optional, write_array
from .columns import Column
from .lines import Record
from .roads_codec import SHOWN_ONLY, with_roads, write_roads
from .rules_codec import read_limits, write_limits

FUNCTION = "function"  # stands for a cost that only Python can work out
_GROUPS = ("products", "stores", "categories")
# Absent from the record unless a game uses them.
_LATER = ("skus", "closed", "shelf_prices", "export_prices", "zones", "controls")
_READING = ("round", "other_goods", "no_row")


def write_game(game: Game) -> Record:
    return {
        "kind": game.kind,
        "goods": list(game.goods),
        "follower": "pays" if game.sign > 0 else "is-paid",
        **write_limits(game),
        "cost": _write_cost(game),
        **({} if game.tax is None else {"tax": write_array(game.tax)}),
        "value": write_array(game.value),
        "action": game.actions and _write_actions(game.actions),
        "constants": dict(game.constants),
        "context": list(game.shop.context) or None,
        "shop": _write_shop(game.shop),
        **write_roads(game),
        **({} if game.today is None else {"today": write_array(game.today)}),
        "source": game.source,
    }


def read_game(data: Record) -> Game:
    """A cost that was a Python function is left out: each round holds its payoff."""
    price, cost = data["price"], data["cost"]
    limits, rulebook = read_limits(data)
    game = Game(
        data["kind"],
        tuple(data["goods"]),
        read_array(price["start"]),
        limits,
        sign=1 if data["follower"] == "pays" else -1,
        cost=None
        if cost in (None, FUNCTION)
        else QuadraticCost(
            read_array(cost["linear"]), read_array(cost["quadratic"]), read_optional(cost["cross"])
        ),
        tax=read_optional(data.get("tax")),
        value=read_optional(data["value"]),
        actions=data["action"] and _read_actions(data["action"]),
        constants=data["constants"],
        source=data["source"],
        shop=_read_shop(data),
        rulebook=rulebook,
        today=read_optional(data.get("today")),
    )
    game = with_roads(game, data)
    return game.under(rulebook) if game.scheme and rulebook else game


def game_differences(recorded: Record, written: Record) -> tuple[list[str], bool]:
    """The keys in which two games differ, and whether they also do in how they are read and shown."""
    keys = [key for key in written | recorded if key != "source" and recorded.get(key) != written.get(key)]
    telling = [key for key in keys if key not in ("shop", "today", *SHOWN_ONLY)]
    return telling, len(keys) > len(telling)


def _write_shop(shop: Shop) -> Record:
    lists = {key: list(getattr(shop, key)) for key in _GROUPS}
    later = {key: value for key in _LATER if (value := getattr(shop, key)) != getattr(Shop, key)}
    lists |= {key: list(value) if isinstance(value, tuple) else value for key, value in later.items()}
    return lists | {key: getattr(shop, key) for key in _READING} | {"columns": dict(shop.columns)}


def _read_shop(data: Record) -> Shop:
    shop: Record = data.get("shop", {})
    values: Record = {
        key: tuple(value) if isinstance(value, list | Column) else value for key, value in shop.items()
    }
    return Shop(**values, context=tuple(data.get("context") or ()))


def _write_cost(game: Game) -> Record | str | None:
    if isinstance(game.cost, QuadraticCost):
        return {key: write_array(getattr(game.cost, key)) for key in ("linear", "quadratic", "cross")}
    return None if game.cost is None else FUNCTION


def _write_actions(actions: ActionSet) -> Record:
    box = box_of(actions)
    data = {"min": write_array(box.lower), "max": write_array(box.upper)}
    if isinstance(actions, Polytope):
        data |= {"rows": write_array(actions.rows), "limits": write_array(actions.limits)}
    elif isinstance(actions, Ball):
        data |= {"center": write_array(actions.center), "radius": actions.radius}
    return data


def _read_actions(data: Record) -> ActionSet:
    box = Box(read_array(data["min"]), read_array(data["max"]))
    if "rows" in data:
        return Polytope(box, read_array(data["rows"]), read_array(data["limits"]))
    return Ball(box, read_array(data["center"]), data["radius"]) if "radius" in data else box
