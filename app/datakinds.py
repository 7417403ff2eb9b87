"""The kinds of market data. A new kind is one line here, and gets its routes and storage."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from pydantic import ValidationError

from modelcap import Chain, InputError, read_chain
from modelcap.specs.base import Spec, describe_errors
from modelcap.specs.chain import ChainOptions, ChainSummary


class Dataset(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def summary(self) -> Spec: ...

    def to_bytes(self) -> bytes: ...


@dataclass(frozen=True)
class DataKind:
    route: str
    options: type[Spec]
    summary: type[Spec]
    read: Callable[..., Dataset]
    from_bytes: Callable[[bytes], Dataset]

    def parse_options(self, pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
        """The reader's keyword arguments, from the text of a query or a command line."""
        texts: dict[str, str] = {}
        for name, text in pairs:
            if name not in self.options.model_fields:
                known = ", ".join(self.options.model_fields)
                raise InputError(f"{name}: unknown option; choose from {known}")
            if name in texts:
                raise InputError(f"{name}: given more than once")
            texts[name] = text
        try:
            return self.options.model_validate(texts).model_dump(exclude_unset=True)
        except ValidationError as error:
            raise InputError(describe_errors(error.errors())) from None


# By the name that `Data` and a request's `<name>_id` use.
DATA_KINDS = {
    "chain": DataKind("chains", ChainOptions, ChainSummary, read_chain, Chain.from_bytes),
}
