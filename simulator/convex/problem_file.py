"""A problem's keywords as a JSON file."""

import json
import os
import secrets
from collections import Counter
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from simulator.convex.table import INPUTS
from simulator.support.errors import InputError, suggest

FORMAT_VERSION = 1
REQUIRED = ("step_s", *INPUTS, "energy_initial_j")
OPTIONAL = ("energy_final_min_j", "format_version")
# Room for half a million steps with every list in full. Parsing takes a few times as much memory.
MOST_BYTES = 128 * 2**20


def read_keywords(path: str | PathLike[str]) -> dict[str, Any]:
    """The file's keys and values. The keys are checked here, and the values by `Problem`."""
    try:
        keywords = _parse(_read_bytes(path))
        _check_keys(keywords)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        cure = "Give JSON: keys in double quotes, decimal points, no comments and no comma before ] or }."
        raise InputError(f"{path}, {place}: {error.msg}. {cure}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    keywords.pop("format_version", None)
    return keywords


def write_keywords(path: str | PathLike[str], keywords: dict[str, Any]) -> None:
    """Write a key a line, whole or not at all. JSON keeps every digit of a float."""
    lines = (f'"{key}": {json.dumps(value)}' for key, value in keywords.items())
    content = (f'{{\n"format_version": {FORMAT_VERSION},\n' + ",\n".join(lines) + "\n}\n").encode()
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{path}: would be over {MOST_BYTES // 2**20} MiB. Pickle so large a Problem instead."
        )
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not _is_replaceable(target):
            raise FileExistsError("it exists, and is not a problem file")
        partial = target.with_name(f".{secrets.token_hex(8)}.partial")
        try:
            partial.write_bytes(content)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be written ({reason}). Give a new name in a writable folder."
        ) from None


def _is_replaceable(path: Path) -> bool:
    with suppress(InputError):
        return path.is_file() and (path.stat().st_size == 0 or bool(read_keywords(path)))
    return False


def _read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({reason}). Give the path of a JSON problem file.") from None
    if len(content) > MOST_BYTES:
        raise InputError(
            f"is over {MOST_BYTES // 2**20} MiB. Build so large a Problem from arrays in Python."
        )
    return content


def _parse(content: bytes) -> dict[str, Any]:
    if not content.strip():
        raise InputError("is empty. Give a JSON problem file.")
    try:
        # Given bytes, json detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        keywords = json.loads(content, object_pairs_hook=_without_repeats, parse_int=float)
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not {error.encoding} text. Save it as UTF-8.") from None
    except RecursionError:
        raise InputError("its lists are nested too deeply. Give flat lists of numbers.") from None
    if not isinstance(keywords, dict):
        raise InputError('holds no JSON object. Give {"step_s": 1, "demand_w": [...], ...}.')
    return keywords


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f'the key "{key:.40}" appears {count} times. Keep one.')
    return dict(pairs)


def _check_keys(keywords: dict[str, Any]) -> None:
    version = keywords.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION or isinstance(version, bool):
        cure = f"This phevsim reads version {FORMAT_VERSION}; upgrade it for a newer file."
        raise InputError(f"format_version is {version!r:.40}. {cure}")
    for key in keywords:
        if key not in REQUIRED + OPTIONAL:
            raise InputError(f'unknown key "{key:.40}". {suggest(key[:40], REQUIRED + OPTIONAL)}')
    if missing := [key for key in REQUIRED if key not in keywords]:
        raise InputError(f"has no {', '.join(missing)}. Add {'them' if missing[1:] else 'it'}, in SI units.")
