"""Settings that come in layers (a file, what it extends, --set), and which layer to blame for a key."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from simulator.support.errors import InputError


class Layer(NamedTuple):
    data: dict[str, Any]
    source: str  # How errors name it.
    folder: Path  # Where its relative paths start.


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """{"a.b": 1} as {"a": {"b": 1}}."""
    data: dict[str, Any] = {}
    for key, value in dotted.items():
        parts = [part.strip() for part in str(key).split(".")]
        if not all(parts):
            raise InputError(f'--set: "{key}" is not a key. Write it like soc.initial=0.5.')
        for part in reversed(parts[1:]):
            value = {part: value}
        data = merged(data, {parts[0]: value})
    return data


def merged(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """`above` laid over `below`, section by section."""
    result = dict(below)
    for key, value in above.items():
        both_sections = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_sections else value
    return result


def origin(layers: Sequence[Layer], dotted_key: str) -> Layer:
    """The layer that says most about a key; of equals, the last."""

    def depth(layer: Layer) -> int:
        data, found = layer.data, 0
        for part in dotted_key.split("."):
            if not isinstance(data, Mapping) or part not in data:
                break
            data, found = data[part], found + 1
        return found

    return max(reversed(layers), key=depth)


@contextmanager
def blamed_on(layer: Layer, key: str) -> Iterator[None]:
    """Puts the file and the key before any complaint from inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{layer.source}: {key}: {error}") from None


def require_known_version(layer: Layer) -> None:
    version = layer.data.get("format_version", 1)
    if isinstance(version, int) and version > 1:
        raise InputError(
            f"{layer.source}: format_version is {version}, but this phevsim reads version 1. Upgrade phevsim."
        )
