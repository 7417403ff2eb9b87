"""What a file may say about a position, taken from the specs of positions and claims.

A new claim or field is readable under its own name at once; only synonyms belong here.
"""

from dataclasses import dataclass
from typing import Any

from modelcap.market.files.names import Vocabulary, key, words
from modelcap.specs.claims import Position

_HEADINGS = {
    "id": "position_id trade_id deal_id name label reference ref",
    "quantity": "qty position pos units size amount contracts lots quantite menge anzahl",
    "type": "claim claim_type product product_type instrument_type payoff kind instrument",
    "right": "option_type put_call call_put cp cp_flag pc",
    "strike": "strike_price exercise_price k basispreis",
    "expiry": "expiration expiry_date expiration_date maturity_date exp_date exdate exp echeance "
    "verfall",
    "maturity": "years tenor time_to_maturity maturity_years t",
    "barrier": "barrier_level barrier_price",
    "knock": "barrier_type knock_type",
}
# Columns that are no field of a spec.
_EXTRAS = {
    "side": "side buy_sell long_short bs",
    "multiplier": "multiplier contract_size contract_multiplier lot_size mult",
    "style": "style exercise exercise_style exercise_type",
    "underlying": "underlying underlying_symbol ticker symbol",
}
_WORDS = {
    "call": "c calls ce",
    "put": "p puts pe",
    "european": "euro eur e vanilla",
    "american": "amer a",
    "digital": "binary digi",
    "forward": "fwd",
    "asian": "average",
    "autocallable": "autocall",
    "out": "ko knockout",
    "in": "ki knockin",
}
_FILLERS = {"option", "opt", "and", "knock", "style", "cash", "or", "nothing", "plain"}


@dataclass(frozen=True)
class Field:
    kind: str  # number, integer, date, string or boolean
    choices: tuple[str, ...] = ()
    is_list: bool = False
    is_amount: bool = False  # money or units, so not to be written in per cent


def _field(schema: dict[str, Any], definitions: dict[str, Any]) -> Field:
    if "$ref" in schema:
        return _field(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        return _field(schema["anyOf"][0], definitions)
    if schema.get("type") == "array":
        item = _field(schema["items"], definitions)
        return Field(item.kind, item.choices, True, item.is_amount)
    choices = tuple(schema.get("enum", [schema["const"]] if "const" in schema else []))
    kind = "date" if schema.get("format") == "date" else schema.get("type", "string")
    return Field(kind, choices, is_amount=schema.get("maximum", 0) >= 1e12)


class ClaimFields:
    def __init__(self, position: type[Position]) -> None:
        self.position = position
        schema = position.model_json_schema()
        definitions, own = schema["$defs"], dict(schema["properties"])
        self.of_claim = {
            name: {
                field: _field(part, definitions)
                for field, part in definitions[place.rpartition("/")[2]]["properties"].items()
            }
            for name, place in own.pop("claim")["discriminator"]["mapping"].items()
        }
        self.of_position = {field: _field(part, definitions) for field, part in own.items()}
        self.fields = self.of_position.copy()
        self._choices: dict[str, tuple[str, str]] = {}
        for fields in self.of_claim.values():
            self.fields |= fields
            for name, field in fields.items():
                for choice in field.choices:
                    for word in (choice, *_WORDS.get(choice, "").split()):
                        self._choices.setdefault(key(word), (name, choice))
        self.types = sorted(self.of_claim)
        named = {name: f"{name} claim_{name} {_HEADINGS.get(name, '')}" for name in self.fields}
        self.vocabulary = Vocabulary(_EXTRAS | named)

    def describes(self, role: str) -> bool:
        """Whether the role's cells are words for `terms_in`."""
        worded = role in self.fields and self.fields[role].choices and role not in self.of_position
        return role == "style" or bool(worded)

    def terms_in(self, text: str) -> list[tuple[str, str]] | None:
        """The fields that a description such as "down-and-out call" sets; None if it is unclear."""
        if key(text) in self._choices:
            return [self._choices[key(text)]]
        meaningful = [word for word in words(text) if word not in _FILLERS]
        if any(word not in self._choices for word in meaningful):
            return None
        return [self._choices[word] for word in meaningful]
