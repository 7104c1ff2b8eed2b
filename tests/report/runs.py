"""Recorded runs made up for the page, and the page as a tree."""

import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

from scripts.shops.made_up import made_up as made_up_shop
from watchlearn import Answer
from watchlearn.leader import Study
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.estimate.fitted import Fitted
from watchlearn.leader.run.estimate.summary import summarise
from watchlearn.leader.run.journal import RecordedRun

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=f()>', "</svg>&amp;", "$x^$ \\frac", "=1+1"]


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


def figures(cells):
    """The last number of each."""
    return [float(re.findall(r"[−+]?[\d,.]+", cell)[-1].replace(",", "").replace("−", "-")) for cell in cells]


def tried(plan, rounds=26, seed=0, **keys):
    """A made-up shop, and its run of random trials around the start with the model's advice at the end."""
    shop, rng = made_up_shop(plan, seed), np.random.default_rng(seed)
    shop.game_file.update(keys)
    game, history = shop.game, shop.history()
    moves = np.repeat(rng.choice([-0.08, 0.08], (rounds // 2, game.size)), 2, axis=0)
    moves[1::2] *= -1
    played = [shop.seen(game.start * np.exp(move), week) for week, move in enumerate(moves)]
    found = summarise(Fitted(game, history, played))
    names = (
        "price",
        "action",
        "payoff",
        "start_payoff",
        "gain",
        "gain_interval",
        "payoff_interval",
        "binding",
    )
    result = {name: getattr(found, name) for name in (*names, "rounds")} | {
        "status": "budget",
        "answers": "noisy",
    }
    return shop, RecordedRun(game, Settings(), history, played, replace(Study(game).result(), **result))


def _shown(element):
    if element.tag != "script":
        yield element.text or ""
    for child in element:
        yield from _shown(child)
        yield child.tail or ""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self._builder = TreeBuilder()
        self.feed(html)
        self.root, self.size = self._builder.close(), len(html.encode())
        self.text = " ".join(" ".join(_shown(self.root.find("body"))).split())

    def handle_starttag(self, tag, attrs):
        self._builder.start(tag, {name: value or "" for name, value in attrs})
        if tag in ("meta", "input"):
            self._builder.end(tag)

    def handle_endtag(self, tag):
        assert self._builder.end(tag).tag == tag

    def handle_data(self, data):
        self._builder.data(data)

    def texts(self, path):
        return ["".join(element.itertext()) for element in self.root.iterfind(".//" + path)]

    def charts(self):
        return [svg.get("aria-label") for svg in self.root.iter("svg")]

    def rows(self, table=0):
        return [["".join(cell.itertext()) for cell in row] for row in self.root.findall(".//tbody")[table]]

    def column(self, title):
        """Of the first table that has it."""
        table = next(t for t in self.root.iter("table") if title in [th.text for th in t.find("thead/tr")])
        at = [th.text for th in table.find("thead/tr")].index(title)
        return ["".join(row[at].itertext()) for row in table.find("tbody")]

    def warnings(self):
        return [e.text for e in self.root.iter("span") if e.get("class") in ("badge open", "badge bad")]

    def require_offline(self):
        """Every reference is to a unique id in the page."""
        elements = list(self.root.iter())
        assert not {e.tag for e in elements} & {"link", "img", "image", "iframe", "object", "a"}
        ids = [e.get("id") for e in elements if e.get("id")]
        assert len(ids) == len(set(ids))
        for name, value in (pair for e in elements for pair in e.items()):
            assert not name.startswith("on")
            if name in ("href", "src") or "url(" in value:
                assert value.removeprefix("url(").removesuffix(")").removeprefix("#") in ids
        assert not any("url(" in css or "@import" in css for css in self.texts("style"))
