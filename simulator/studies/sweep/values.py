"""The values of one varied key, from a list, a range, a folder or a pattern."""

import json
import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from simulator.inputs.bundled import Kind
from simulator.inputs.config.yaml_file import parse_value
from simulator.inputs.file_lists import files_in
from simulator.support.errors import InputError, option
from simulator.support.limits import MAX_SWEEP_CASES

_FILE_KEYS: dict[str, Kind] = {
    "cycle": "cycle",
    "cycle.source": "cycle",
    "forecast.route": "cycle",
    "forecast.route.source": "cycle",
    "vehicle": "vehicle",
}
_NUMBER = r"(-?\d{1,15}(?:\.\d{1,15})?)"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")


def listed(key: str, given: Any) -> list[Any]:
    """The values as JSON holds them. Text is read as on the command line; folders are not yet opened."""
    if isinstance(given, str):
        given = (value for item in _items(given) for value in _parsed(key, item))
    elif isinstance(given, set | frozenset):
        given = sorted(given, key=repr)
    elif isinstance(given, Mapping) or not isinstance(given, Iterable):
        given = [given]
    values = _bounded(key, given)
    try:
        return json.loads(json.dumps(values, default=as_json, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(
            f"{option('vary')} {key}: give finite numbers, text, or lists and sections of them."
        ) from None


def as_json(value: Any) -> Any:
    """Paths, numpy's values and any mapping, in the types that `json` knows."""
    if isinstance(value, os.PathLike):
        # A bare word would be taken for a bundled name.
        return text if set(text := os.fspath(value)) & set("./\\") else f"./{text}"
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{value!r} is not a setting")


def expanded(key: str, values: list[Any], objects: Container[tuple[str, str]], distinct: bool) -> list[Any]:
    """The values, with each folder or pattern replaced by its files. The name of an object is neither."""
    files = ([value] if (key, str(value)) in objects else _files(key, value) for value in values)
    values = _bounded(key, chain.from_iterable(files))
    if not values:
        raise InputError(f"{option('vary')} {key} has no values. List at least one.")
    seen = set()
    for text in map(json.dumps, values):
        if text in seen and distinct:
            raise InputError(
                f"{option('vary')} {key} lists {text} twice. List it once, and write decimals with a point."
            )
        seen.add(text)
    return values


def _bounded(key: str, values: Iterable[Any]) -> list[Any]:
    first = list(islice(values, MAX_SWEEP_CASES + 1))
    if len(first) > MAX_SWEEP_CASES:
        raise InputError(
            f"{option('vary')} {key} has more values than the limit of {MAX_SWEEP_CASES:,} cases. "
            "Split the sweep."
        )
    return first


def _items(text: str) -> Iterator[str]:
    """Splits at commas, but not inside an item that opens with a bracket or a quote."""
    item, depth, quote = "", 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif depth or not item.strip():
            quote = letter if letter in "\"'" else ""
            depth += (letter in "[{") - (letter in "]}" and depth > 0)
        if letter == "," and not depth and not quote:
            yield item.strip()
            item = ""
        else:
            item += letter
    yield item.strip()


def _parsed(key: str, item: str) -> Iterable[Any]:
    where = f"{option('vary')} {key}"
    if not item:
        raise InputError(f"{where}: a value is missing. Write it like {key}=A,B, with null for none.")
    if key in _FILE_KEYS and item[0] not in "[{\"'" and item != "null":
        return [item]  # A folder may well be named 2024.
    if re.match(r"-?[\d.]*\d\.\.", item):
        return _range(item, where)
    return [parse_value(item, where)]


def _range(item: str, where: str) -> Iterator[int | float]:
    cure = "Write it like 0..9, or with a step like 0.3..0.9:0.1."
    match = _RANGE.fullmatch(item)
    if not match:
        raise InputError(f'{where}: "{item}" is not a range. {cure}')
    first, last, step = map(Decimal, match.groups("1"))
    whole = not any("." in part for part in match.groups(""))
    if not whole and match[3] is None:
        raise InputError(f"{where}: the range {item} has decimals, so it needs a step. {cure}")
    if step <= 0 or last < first:
        raise InputError(f"{where}: the range {item} must rise, by a step above 0. {cure}")
    number = int if whole else float
    return (number(first + count * step) for count in range(int((last - first) / step) + 1))


def _files(key: str, value: Any) -> list[Any]:
    kind = _FILE_KEYS.get(key)
    try:
        files = files_in(kind, value) if kind and isinstance(value, str) else None
    except InputError as error:
        raise InputError(f"{option('vary')} {key}: {error}") from None
    return sorted(map(as_json, files)) if files else [value]
