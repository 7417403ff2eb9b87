"""What a key may do, and to whose data."""

from enum import StrEnum

# The desk of keys made without one, and of all that is done while no key is needed.
DEFAULT_DESK = "default"


class Role(StrEnum):
    """Each may do all that those before it may."""

    READER = "reader"
    ANALYST = "analyst"
    ADMIN = "admin"

    def covers(self, needed: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(needed)


def role_needed(method: str, path: str) -> Role | None:
    """None for what is public. A rule and not a list, so that no new route is left open."""
    if not path.startswith("/v1/"):
        return None
    if path.startswith("/v1/keys"):
        return Role.ADMIN
    return Role.READER if method in ("GET", "HEAD") else Role.ANALYST
