"""What a label says about a rate: its maturity, and what kind of rate it is."""

import re
from collections.abc import Iterable
from typing import Literal

from modelcap.market.files.names import key, words
from modelcap.market.files.tenors import parse_tenor

Kind = Literal["par", "zero", "other"]

# Central banks' series codes: the pattern, the count that makes a year, and the kind.
_CODES: list[tuple[re.Pattern[str], int, Kind]] = [
    (re.compile(r"(?:d?gs|dswp|svenpy|riflgfcy)(\d\d?)(?:nb)?"), 1, "par"),
    (re.compile(r"(?:d?gs|riflgfcm)(\d\d?)(?:mo|nb)"), 12, "par"),
    (re.compile(r"sveny(\d\d)"), 1, "zero"),
    (re.compile(r"sven1?f(\d\d)"), 1, "other"),
    (re.compile(r"zc(\d{3,4})yr"), 100, "zero"),
]
_KINDS: dict[Kind, set[str]] = {
    "other": {"forward", "forwards", "fwd", "fwds"},
    "par": {"par", "swap", "py", "cmt"},
    "zero": {"zero", "spot", "zc", "sr"},
}
_NO_LEVELS = {"change", "chg", "spread"} | _KINDS["other"]
_TENOR = re.compile(
    r"(?i)(?<![a-z\d.,])\d+[- ]?y[a-z]* ?\d+[- ]?m[a-z]*"  # years and then months
    # Not the decimals of a number, as in 1.5y, .5y or 1_5y.
    r"|(?<!\d)(?<!\d_)(?<!(?<![a-z])[.,])\d+(?:[.,]\d+)?[-_ ]?[a-z]+"
)
_PARAMETER = re.compile(r"(BETA|TAU)\d$|\bIF_\d")  # of a fitted curve; instantaneous forwards
_LONGEST_IN_YEARS = 60


def tenor_in(label: str) -> float | None:
    """The years that a label names, alone or among other words."""
    for code, per_year, _ in _CODES:
        if found := code.fullmatch(key(label)):
            return int(found[1]) / per_year or None
    if whole := parse_tenor(label):
        return whole.years
    tenors = {tenor.years for part in _TENOR.findall(label) if (tenor := parse_tenor(part))}
    return tenors.pop() if len(tenors) == 1 else None


def names_tenor(label: str) -> bool:
    return bool(tenors_in([label]))


def tenors_in(labels: Iterable[str]) -> dict[str, float]:
    """For those that name one. 2J is German years, unless the labels show it to be French days."""
    labels = list(labels)
    counts = {text: found[1] for text in labels if (found := re.fullmatch(r"(?i)(\d+) ?j", text))}
    in_days = any(re.fullmatch(r"(?i)\d+ ?(a|ans?)", text) for text in labels) or any(
        float(count) > _LONGEST_IN_YEARS for count in counts.values()
    )
    spelt = {text: count + ("d" if in_days else "y") for text, count in counts.items()}
    return {text: years for text in labels if (years := tenor_in(spelt.get(text, text)))}


def is_code(label: str) -> bool:
    return any(code.fullmatch(key(label)) for code, _, _ in _CODES)


def kind_of(label: str) -> Kind | None:
    """Of one rate. "other" is anything that is not the level of a par yield or a zero rate."""
    if coded := [kind for code, _, kind in _CODES if code.fullmatch(key(label))]:
        return coded[0]
    if _PARAMETER.search(label) or _NO_LEVELS & set(words(label)):
        return "other"
    return kind_in(label)


def kind_in(text: str) -> Kind | None:
    """The one kind of rate that prose speaks of."""
    said = words(text)
    said += ["par"] if "constant maturity" in " ".join(said) else []
    kinds = [kind for kind, names in _KINDS.items() if names.intersection(said)]
    return kinds[0] if len(kinds) == 1 else None
