"""Recorded runs made up for the page, and the page as a tree."""

from dataclasses import replace
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

from watchlearn import Answer
from watchlearn.leader import Study
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.journal import RecordedRun


def made_up(game, count, **result):
    """`count` noisy rounds that drift from the start to a recommendation, which `result` completes."""
    rng = np.random.default_rng(0)
    best = game.start + rng.uniform(0, 2, game.size)
    prices = game.start + np.outer(1 - np.exp(-np.arange(count) / 50), best - game.start)
    actions = 100 * np.exp(-prices / 3) + rng.normal(size=prices.shape)
    rounds = [observe(game, p, Answer(x, -float(x.sum()))) for p, x in zip(prices, actions, strict=True)]
    found = {"price": best, "action": actions[-1], "rounds": count, "status": "budget", "answers": "noisy"}
    found |= {"payoff": rounds[-1].payoff, "start_payoff": rounds[0].payoff}
    found["gain"] = found["payoff"] - found["start_payoff"]
    return RecordedRun(game, Settings(), [], rounds, replace(Study(game).result(), **found | result))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self._builder = TreeBuilder()
        self.feed(html)
        self.root, self.size = self._builder.close(), len(html.encode())
        self.text = " ".join(" ".join(self.root.find("body").itertext()).split())

    def handle_starttag(self, tag, attrs):
        self._builder.start(tag, dict(attrs))
        if tag == "meta":
            self._builder.end(tag)

    def handle_endtag(self, tag):
        assert self._builder.end(tag).tag == tag

    def handle_data(self, data):
        self._builder.data(data)

    def texts(self, path):
        return ["".join(element.itertext()) for element in self.root.iterfind(".//" + path)]

    def charts(self):
        return [svg.get("aria-label") for svg in self.root.iter("svg")]

    def rows(self):
        return [["".join(cell.itertext()) for cell in row] for row in self.root.find(".//tbody")]

    def require_offline(self):
        """No script, and every reference is to a unique id in the page."""
        elements = list(self.root.iter())
        assert not {e.tag for e in elements} & {"script", "link", "img", "image", "iframe", "object", "a"}
        ids = [e.get("id") for e in elements if e.get("id")]
        assert len(ids) == len(set(ids))
        for name, value in (pair for e in elements for pair in e.items()):
            assert not name.startswith("on")
            if name in ("href", "src") or "url(" in value:
                assert value.removeprefix("url(").removesuffix(")").removeprefix("#") in ids
        assert not any("url(" in css or "@import" in css for css in self.texts("style"))
