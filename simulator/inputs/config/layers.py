"""Settings that come in layers (a file, what it extends, --set), and which layer to blame for a key."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from simulator.support.errors import InputError, option


class Layer(NamedTuple):
    data: dict[str, Any]
    source: str  # How errors name it.
    folder: Path  # Where its relative paths start.
    from_file: bool = True  # Files get passed around, so the code that they name needs leave to run.
    amends: bool = False  # Its vehicle keys change the vehicle below, and need not describe a whole one.
    replaces: tuple[str, ...] = ()  # Dotted keys of the sections that it replaces whole.


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """{"a.b": 1} as {"a": {"b": 1}}."""
    data: dict[str, Any] = {}
    for key, value in dotted.items():
        parts = [part.strip() for part in str(key).split(".")]
        if not all(parts):
            raise InputError(f'"{key}" is not a key. Write it like soc.initial.')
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


def at(data: Any, dotted_key: str) -> Any:
    """The value of a key, or None."""
    for part in dotted_key.split("."):
        data = data.get(part) if isinstance(data, Mapping) else None
    return data


def leaves(data: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each value that is no section, with its dotted key."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", each) for inner, each in leaves(value))
        else:
            yield key, value


def with_value(data: Mapping[str, Any], dotted_key: str, value: Any) -> dict[str, Any]:
    """A copy in which this key has this value, and nothing of its old one."""
    first, _, rest = dotted_key.partition(".")
    return {**data, first: with_value(data[first], rest, value) if rest else value}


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
def blamed_on(layer: Layer, key: str = "") -> Iterator[None]:
    """Puts the file and the key before any complaint from inside."""
    try:
        yield
    except InputError as error:
        place = (layer.source, "" if layer.source == option(key) else key)
        raise InputError(": ".join(filter(None, (*place, str(error))))) from None


def require_known_version(layer: Layer) -> None:
    version = layer.data.get("format_version", 1)
    if isinstance(version, int) and version > 1:
        raise InputError(
            f"{layer.source}: format_version is {version}, but this phevsim reads version 1. Upgrade phevsim."
        )
