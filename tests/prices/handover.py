"""A run of `auto` for as long as it takes the answers to be exact."""

from watchlearn import Answer
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver


def until_handed_over(game, respond, max_rounds=100, history=(), **settings):
    """What the answers were found to be, and the prices posted until then."""
    driver, posted = Driver(game, Settings(**settings), max_rounds, history), []
    while driver.task.answers == "exact" and (prices := driver.ask(1)):
        answer = respond(prices[0])
        driver.tell(observe(game, prices[0], answer if isinstance(answer, Answer) else Answer(answer)))
        posted.append(prices[0])
    return driver.task.answers, posted
