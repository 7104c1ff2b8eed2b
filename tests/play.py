"""A method against a function, in this process."""

from watchlearn import Answer
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver


def play(game, respond, max_rounds=None, history=(), watch=None, **settings):
    """Run to the end and return the result. `watch(driver, seen)` is called after each round."""
    driver = Driver(game, Settings(**settings), max_rounds, history)
    while prices := driver.ask():
        for price in prices:
            answer = respond(price)
            seen = observe(game, price, answer if isinstance(answer, Answer) else Answer(answer))
            driver.tell(seen)
            if watch:
                watch(driver, seen)
    return driver.result()
