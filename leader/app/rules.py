"""The common rules, as a form over keys of the game file. Any others stay in the file as they are."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import tomlkit

from watchlearn.errors import InputError, place_of

from .sheet import Keys, change_game
from .trial import after_change
from .visit import Refused, Visit, typed_number

_MEAN = "the average price"  # the name of the rule that this form keeps
_KEPT = "as in the game file"


@dataclass(frozen=True)
class _Field:
    label: str
    hint: str
    choices: Mapping[str, object] | None = None  # and what each stands for; without them it is an amount


_FIELDS = {
    "max_move": _Field("Largest change at a time", "Such as 10% or 0.50. Empty for no limit."),
    "endings": _Field(
        "Prices end in",
        "The largest change must reach from one ending to the next.",
        {"anything": None, ".09, .19, .29 and so on": ".x9", ".49 or .99": [0.49, 0.99], ".99": [0.99]},
    ),
    "step": _Field("Prices are multiples of", "0.01 for whole cents, or 0.05 or 0.10."),
    "min_margin": _Field("Smallest margin", "Above the cost, such as 20% or 0.50."),
    "mean": _Field("The average price rises by at most", "Such as 5%. Empty for no limit."),
    "tax": _Field("Prices include tax of", "Such as 20%. Costs are without it."),
    "closed": _Field("Closed on", "Such as Sun, or Sat Sun. A week without those days is then a whole one."),
    "same_in_stores": _Field(
        "One price in all stores",
        "Comparing stores during the trial teaches more.",
        {"no": None, "always": "always", "after the trial": "recommendation"},
    ),
}
_SHARES = ("mean", "tax")


def form(visit: Visit) -> dict[str, Any]:
    data = visit.folder.keys().data
    price, rules = dict(data.get("price", {})), data.get("rule", [])
    price["mean"] = next(
        (str(rule.get("max", "")).lstrip("+") for rule in rules if rule.get("name") == _MEAN), None
    )
    closed = data.get("closed", [])
    price["closed"] = " ".join(map(str, closed)) if isinstance(closed, list) else closed
    shown, choices = {}, {}
    for key, field in _FIELDS.items():
        value = price.get(key)
        if field.choices:
            shown[key] = next((text for text, meant in field.choices.items() if meant == value), _KEPT)
            choices[key] = list(dict.fromkeys([*field.choices, shown[key]]))
        else:
            shown[key] = _KEPT if isinstance(value, list) else "" if value is None else str(value)
    others = sum(rule.get("name") != _MEAN for rule in rules)
    return {"fields": _FIELDS, "shown": shown, "choices": choices, "others": others}


def save(visit: Visit) -> str:
    changed = {
        key: _value(visit, key, text)
        for key, text in visit.changed().items()
        if key in _FIELDS and key in visit.values
    }
    visit.refuse_errors()

    def change(keys: Keys) -> None:
        for key, value in changed.items():
            if key == "mean":
                _put_mean(keys, value)
                continue
            table = keys if key == "closed" else keys.setdefault("price", {})
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value

    try:
        change_game(visit.folder, change)
    except InputError as error:
        named = place_of(error)[1].removeprefix("price.")
        if named in _FIELDS:
            cause = str(error).partition(f", {place_of(error)[1]}")[2].lstrip(": ")
            raise Refused({named: cause}) from None
        raise Refused({next(iter(changed)) if len(changed) == 1 else "rules": str(error)}) from None
    after_change(visit.folder)
    return visit.url("/goods", done="saved")


def _value(visit: Visit, key: str, text: str) -> object:
    if key == "closed":
        return text.replace(",", " ").split() or None
    if choices := _FIELDS[key].choices:
        return choices.get(text)
    try:
        amount = typed_number(text.removesuffix("%").strip())
    except ValueError as error:
        visit.errors[key] = str(error)
        return None
    share = key in _SHARES or (text.endswith("%") and key != "step")
    return f"{amount:g}%" if share and amount is not None else amount


def _put_mean(keys: Keys, most: object) -> None:
    rules = keys.get("rule", tomlkit.aot())
    for i in reversed([i for i, rule in enumerate(rules) if rule.get("name") == _MEAN]):
        del rules[i]
    if most is not None:
        rules.append({"name": _MEAN, "mean_price": "all", "max": f"+{most}"})
    if not rules:
        keys.pop("rule", None)
    elif "rule" not in keys:
        keys["rule"] = rules
