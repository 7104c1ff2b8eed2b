"""What a game may have that the paper's algorithms can't keep."""

from watchlearn.errors import InputError

from ...game import Game


def beyond_paper(game: Game, solving: bool) -> list[str]:
    """The paper's prices are a box. Its search over flows also takes fixed trips by drivers who are alike.

    Steps and move limits are no obstacle, since the driver rounds and walks.
    """
    limits = game.final_limits
    parts = {
        "rules on prices": limits.rows is not None,
        "endings": bool(limits.endings),
        "rules on sales": game.sales_rules is not None,
        "charges": game.scheme is not None,
        "periods or tolls by class": solving and game.layers is not None,
        "elastic demand": solving and game.elastic,
        "classes of traveller": solving and game.trips is not None and bool(game.trips.classes),
    }
    return [name for name, present in parts.items() if present]


def require_within_paper(game: Game, method: str, solving: bool) -> None:
    if parts := beyond_paper(game, solving):
        raise InputError(
            f"method: {method} can't keep what {game.source} has ({', '.join(parts)}); use the method auto"
        )
