"""The top of the page: the decision, its figures and the warnings. And its end: notes, and the method."""

from dataclasses import dataclass
from pathlib import PureWindowsPath

from ..findings import Finding, sentences
from ..run.estimate.summary import on_evidence
from .decision import ESTIMATE, SAID
from .markup import Markup, counted, join, number, tag
from .story import Story
from .templating import render, section
from .wording import amounts, sentence

_LATEST = 3  # warnings about single rounds that stand at the top; earlier ones stand with the notes


@dataclass(frozen=True)
class Tile:
    title: str
    value: str
    detail: str = ""


def header(story: Story, actions: str = "") -> Markup:
    """`actions` are the app's buttons."""
    scope = f"Watchlearn · {story.game.layers or counted(len(story.names), story.words.item)}"
    if story.is_chain:
        scope += f" in {counted(len(set(story.game.shop.stores)), 'store')}"
    found = _findings(story)
    return render(
        "decision.html",
        scope=scope,
        decision=story.decision,
        actions=actions,
        tiles=_tiles(story),
        warnings=[*sentences(one for one in found if one.severity != "note"), *_slips(story)[-_LATEST:]],
    )


def notes(story: Story) -> str:
    found = (one for one in _findings(story) if one.code not in SAID)
    said = [*sentences(found, "note"), *(f"Warning: {text}" for text in _slips(story)[:-_LATEST])]
    said += (f"After {story.words.round} {after:,}: {one.text}" for after, one in story.run.changes)
    if story.result.local:
        said.append("The optimum is a local one: another start may find a better one.")
    return section("Notes", "", tag("ul.notes", *(tag("li", text) for text in said))) if said else ""


def earned_sentence(story: Story) -> list[str]:
    """What all rounds have earned, and how sure that is."""
    result, words = story.result, story.words
    if result.earned is None:
        return ["It is too early to say what the trial has earned."]
    amount = amounts([abs(result.earned)], result.earned_interval)[0]
    within = amounts([], result.earned_interval)[0].replace("\u00a0to\u00a0", " and ")
    amount = "about " * bool(within) + amount
    verb = ("probably " if within else "") + ("earned you" if result.earned >= 0 else "cost you")
    return [
        f"The trial has {verb} {amount} so far, against keeping the old {words.prices}.",
        f"With a chance of 95%, it is between {within}. " * bool(within)
        + f"That includes what the trials cost, and a busy {words.round} does not count as a gain.",
    ]


def _slips(story: Story) -> list[str]:
    """A warning stays with its round until that is corrected or void."""
    warned = story.run.warnings
    return [
        f"{story.words.round.capitalize()} {seen.number:,}: {text}"
        for seen in (story.rounds if warned else ())
        for text in warned.get(seen.number, ())
    ]


def _findings(story: Story) -> list[Finding]:
    """The run's and the model's. Where both have one of a kind, the model may have seen later rounds."""
    fresh: list[Finding] = []
    if story.noisy_model and story.result.status != ESTIMATE:
        fitted, estimate = story.noisy_model.fitted, story.noisy_model.estimate
        fresh += (one for one in estimate.findings if one.severity == "caution")
        fresh += on_evidence(fitted, estimate)
    kinds = {(one.code, one.severity) for one in fresh}
    return [*(one for one in story.result.findings if (one.code, one.severity) not in kinds), *fresh]


def method(story: Story) -> Markup:
    result, settings, seen = story.result, story.run.settings, story.answers_known
    facts = {
        "Game": PureWindowsPath(story.game.source).name,  # without folders, in either style
        "Status": "" if result.status == ESTIMATE else f"{result.status}: {result.reason}",
        "Method": result.method + (f", which chose {result.strategy}" if result.strategy and seen else ""),
        "Why": sentence(result.why) if seen else "",
        "Answers": (result.answers or "") if seen else "",
        "History": counted(len(story.run.history), "earlier period") if story.run.history else "",
        "Seed": "" if result.status == ESTIMATE else str(settings.seed),
    }
    rows = (join([tag("dt", name), tag("dd", text)]) for name, text in facts.items() if text)
    return section("How the run was made", "", tag("dl.facts", *rows))


def _tiles(story: Story) -> list[Tile]:
    result, words, sign = story.result, story.words, story.sign
    each, tiles = f"a {words.round}", []
    if result.distance is not None:
        tiles.append(Tile("Distance from the target", number(result.distance, 3), "Euclidean"))
    if result.gain is not None:
        gain, within = amounts([result.gain], result.gain_interval)
        detail = f"95%: {within}" if within else _without_interval(story)
        tiles.append(
            Tile(
                f"{'Time saved' if sign < 0 else 'Gain'} {each}", gain, f"{words.unit}, {detail}".lstrip(", ")
            )
        )
    if known := [sign * value for value in (result.payoff, result.start_payoff) if value is not None]:
        first, *old, _ = amounts(known, result.payoff_interval, 5)
        detail = f"at the old {words.prices}"
        if result.payoff is not None and result.gain != 0:
            detail = f"at the new {words.prices}" + "".join(f"; {value} at the old" for value in old)
        tiles.append(Tile(f"{words.payoff.capitalize()} {each}", first, f"{words.unit} {detail}".strip()))
    if result.earned is not None and story.target is None:
        total, within = amounts([result.earned], result.earned_interval)
        detail = f"{words.unit} against keeping the old {words.prices}".strip() + f"; 95%: {within}" * bool(
            within
        )
        tiles.append(Tile(f"{'Saved' if sign < 0 else 'Earned'} so far", total, detail))
    history = len(story.run.history)
    if history and result.status == ESTIMATE and not result.rounds:
        return [*tiles, Tile("Evidence", words.rounds(history), f"of past {words.response}")]
    done = f"{result.rounds:,}" + (f" of {result.max_rounds:,}" if result.max_rounds and story.real else "")
    past = f"after {words.rounds(history)} of history" * bool(history)
    return [*tiles, Tile(f"{words.round.capitalize()}s done", done, past)]


def _without_interval(story: Story) -> str:
    if (story.result.price == story.result.start_price).all():
        return f"the {story.words.prices} stay as they are"
    exact = story.result.answers == "exact" and story.answers_known
    return "from exact answers" if exact else "its uncertainty is not known"
