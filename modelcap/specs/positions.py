"""Options for reading a file of positions, and the answer to an upload."""

from modelcap.specs.base import Name, Spec
from modelcap.specs.claims import Position
from modelcap.specs.files import FileOptions


class PositionsOptions(FileOptions):
    """Facts that a file of positions may lack."""

    underlying: Name | None = None
    """The one to read, of several in the file."""


class PositionsSummary(Spec):
    positions: list[Position]
    """Ready to go into a request."""
    columns: dict[str, str]
    """The heading of the column that was read for each field."""
    warnings: list[str]
