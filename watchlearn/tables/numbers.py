"""Numbers as people and spreadsheets write them: 1,234.50, 1.234,50 €, $3, (2.5) and 3,-."""

import math
import re
import unicodedata
from dataclasses import dataclass

# Cents and pence are left out: they would change the scale.
_CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|MX|NT|[ACRS])?\$|[£¥¤֏฿\u20a0-\u20bf]|[元円원]"
    r"|USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ZAR|KRW|RUB|TRY|SGD|HKD"
    r"|(?:kr|S?Fr|Rs|Rp|zł|Kč|Ft|lei|руб|грн)\.?"
)
_WRITTEN = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[+-]?) ?"
    r"(?P<digits>[0-9][0-9., ']*?|[.,][0-9]+)(?:[.,]--?|(?P<exponent>e[+-]?[0-9]+))?"
    rf" ?(?P<after>{_CURRENCY})?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"(-?)([$£€]?)([0-9]{1,20}(\.(?:[0-9]{1,2}|[0-9]{4,20}))?)")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "—": "-", "’": "'"})
_BY_MARK = {
    mark: re.compile(
        # Groups of three, or India's groups of two before the last three.
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other} '])(?:[0-9]{{3}}(?P=group))*[0-9]{{3}}"
        r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True, slots=True)
class Reading:
    """A cell's value if the decimal mark is a point, and if it is a comma. None where it can't be that."""

    point: float | None
    comma: float | None
    currency: str = ""

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves."""
        if self.point is None:
            return ","
        return "." if self.comma is None else None

    def value(self, mark: str | None) -> float | None:
        """None where the cell reads two ways and `mark` doesn't settle it."""
        if self.point == self.comma:
            return self.point
        mark = self.mark or mark
        if mark is None:
            return None
        return self.point if mark == "." else self.comma


def read_number(text: str) -> Reading | None:
    """None unless the text is a finite number."""
    if plain := _PLAIN.fullmatch(text):
        value = float(plain[1] + plain[3])
        return Reading(value, None if plain[4] else value, plain[2])
    if len(text) > 100 or any(unicodedata.category(letter) == "No" for letter in text):
        return None  # normalising would turn 10² into 102
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).split())
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[-2:-1].isdigit():  # as accounting systems write it
        text = "-" + text[:-1]
    parts = _WRITTEN.fullmatch(text)
    if not parts or (parts["sign"] and parts["late_sign"]):
        return None
    sign, exponent = parts["sign"] or parts["late_sign"], parts["exponent"] or ""
    values: list[float | None] = []
    for pattern in _BY_MARK.values():
        digits = pattern.fullmatch(parts["digits"].strip())
        if digits is None or (exponent and digits["group"]):
            values.append(None)
            continue
        whole = re.sub(r"\D", "", digits["whole"])
        value = float(f"{sign}0{whole}.{digits['fraction'] or 0}{exponent}")
        values.append(value if math.isfinite(value) else None)
    point, comma = values
    if point is None and comma is None:
        return None
    return Reading(point, comma, parts["before"] or parts["after"] or "")


def currency_in(title: str) -> str:
    """The sign or code in a title such as `Price (EUR)`, if there is one."""
    found = re.search(rf"(?<![^\W_])(?:{_CURRENCY})(?![^\W_])", title, re.IGNORECASE)
    return found[0] if found else ""


def same_currency(one: str, other: str) -> bool:
    """Could two signs or codes mean the same money?"""
    first, second = (text.upper().rstrip(".") for text in (one, other))
    return first == second or any(first in group and second in group for group in _SAME_MONEY)


_SAME_MONEY = [
    group.split()
    for group in (
        *("€ EUR", "£ GBP", "¥ 円 JPY", "¥ 元 CNY RMB", "₹ RS INR", "FR SFR CHF", "ZŁ PLN", "KČ CZK"),
        *("$ US$ USD", "$ C$ CA$ CAD", "$ A$ AU$ AUD", "$ NZ$ NZD", "R$ BRL", "KR SEK", "KR NOK", "KR DKK"),
    )
]


def ambiguity(text: str, reading: Reading) -> str:
    assert reading.point is not None and reading.comma is not None
    small, large = sorted((reading.point, reading.comma), key=abs)
    written = "," if "," in text else "."
    fraction = f"{small:.4f}".replace(".", written)
    return (
        f"{text!r} is ambiguous: the {'comma' if written == ',' else 'point'} may mark "
        f"thousands or decimals; write {large:.0f} or {fraction}, "
        "or add a first row decimal=point or decimal=comma"
    )


def why_not(text: str) -> str:
    if text.startswith("="):
        return "is a formula with no saved value; open and save the file in a spreadsheet, which computes it"
    if text.startswith("#"):
        return "is a spreadsheet error; repair the formula, or type the number"
    if re.match(r"\d{4}-\d\d-\d\d", text):
        return "is a date, which spreadsheets make of some numbers; format the cell as a number and retype it"
    return "is not a finite number; write digits with at most a currency sign, such as 3.50"
