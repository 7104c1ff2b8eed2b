"""How a seller's goods are grouped, and how her sales tables are laid out."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Shop:
    """`products`, `stores` and `categories` each have an entry for every price of the game, or are empty.

    In a chain, `Game.goods` labels each price as "Tea (North)", and `products` holds the plain "Tea".
    Goods compete only within a store and category.
    """

    products: tuple[str, ...] = ()
    stores: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    context: tuple[str, ...] = ()  # the conditions other than price that every round reports
    round: str | None = None  # day | week | month: dated rows are summed to it
    other_goods: str = "refuse"  # refuse | ignore: rows of goods outside the game
    no_row: str | None = None  # unsold | missing: what it means that a good has no row in a period
    columns: Mapping[str, str] = field(default_factory=dict)  # our title, and the user's
