"""The analyst's two methods, as they ship, for a year of a shop."""

from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

from .shop import Shop, Year


def _year(method: str, shop: Shop, rounds: int, seed: int, habits: dict[str, float]) -> Year:
    tuning = {f"{method}.{name}": value for name, value in habits.items()}
    driver, posted = Driver(shop.game, Settings(method, seed, tuning=tuning), rounds, shop.history()), []
    while prices := driver.ask(1):
        driver.tell(shop.seen(prices[0], len(posted)))
        posted += prices
    return Year.of(shop, posted, driver.result().price)


def regression(shop: Shop, rounds: int, seed: int, **habits: float) -> Year:
    return _year("regression", shop, rounds, seed, habits)


def thompson(shop: Shop, rounds: int, seed: int, **habits: float) -> Year:
    return _year("thompson", shop, rounds, seed, habits)
