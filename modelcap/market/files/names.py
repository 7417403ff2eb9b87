"""Matches column names to what they mean."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from modelcap.errors import InputError


def words(name: str) -> list[str]:
    """The lower-case words of a name, without accents or punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def key(name: str) -> str:
    return "".join(words(name))


class Vocabulary:
    """For each role, the names it goes by, best first and separated by spaces."""

    def __init__(self, synonyms: Mapping[str, str]) -> None:
        self.roles = list(synonyms)
        self._meanings = {
            key(name): (role, rank)
            for role, names in synonyms.items()
            for rank, name in enumerate(names.split())
        }

    def meaning(self, name: str) -> tuple[str, int] | None:
        """The role and the rank among its synonyms. A unit in brackets is ignored."""
        bare = re.sub(r"(?<=.)[(\[][^)\]]*[)\]]|\s(in\s)?(%|pct|percent)$", "", name)
        return self._meanings.get(key(name)) or self._meanings.get(key(bare))

    def match(self, headers: Sequence[str]) -> dict[str, int]:
        """The best column for each role that has one."""
        ranked = [(self.meaning(name), index) for index, name in enumerate(headers)]
        best_last = sorted(((found, index) for found, index in ranked if found), reverse=True)
        return {role: index for (role, _), index in best_last}


def parse_mapping(mapping: str | None, roles: Sequence[str]) -> dict[str, str]:
    """The `columns` option, `role:name,role:name`. An empty name switches the role off."""
    pairs = {}
    for entry in re.split(r",(?=\s*\w+\s*[:=])", mapping) if mapping else []:
        role, *name = (part.strip() for part in re.split("[:=]", entry, maxsplit=1))
        if not name or role not in roles:
            raise InputError(
                f"columns: {entry!r} is not role:column with a role out of {', '.join(roles)}"
            )
        pairs[role] = name[0]
    return pairs


def locate(name: str, headers: Sequence[str], option: str) -> int:
    """The column that a user names, by its heading or as `#3` for the third."""
    if re.fullmatch(r"#[0-9]{1,4}", name) and 1 <= int(name[1:]) <= len(headers):
        return int(name[1:]) - 1
    found = [index for index, header in enumerate(headers) if header == name]
    found = found or [i for i, header in enumerate(headers) if header and key(header) == key(name)]
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " or ".join(f"#{index + 1}" for index in found)
        raise InputError(f"{option}: several columns are called {name!r}; write {numbers}")
    raise InputError(f"{option}: no column is called {name!r}; the file has {listing(headers)}")


def listing(names: Sequence[object], most: int = 45) -> str:
    shown = [str(name)[:40] for name in names if name != ""]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
