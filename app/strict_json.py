"""Reading a job's request from JSON text."""

import json
from typing import Any

from modelcap import InputError


def parse_object(content: bytes, max_nesting: int = 32) -> dict[str, Any]:
    """A JSON object. NaN passes here, so that validation can name the field that holds it."""
    too_deep = f"the request is nested over {max_nesting} deep (MODELCAP_MAX_NESTING)"
    if not content.strip():
        raise InputError("the request is empty; it should be a JSON object")
    try:
        value = json.loads(content, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the request is not valid JSON: {error.msg} ({place})") from None
    except UnicodeDecodeError:
        raise InputError("the request is not valid JSON: it is not UTF-8 text") from None
    except ValueError:
        raise InputError("the request holds a number with too many digits") from None
    except RecursionError:
        raise InputError(too_deep) from None
    if not isinstance(value, dict):
        raise InputError("the request should be a JSON object")
    if _depth(value) > max_nesting:
        raise InputError(too_deep)
    return value


def _depth(value: dict[str, Any]) -> int:
    depth, level = 0, list[Any]([value])
    while level:
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inside for item in items if isinstance(item, dict | list)]
        depth += 1
    return depth


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # JSON parsers keep the last of two values, which would silently drop a strike or a position.
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise InputError(f"{name}: given more than once")
        fields[name] = value
    return fields
