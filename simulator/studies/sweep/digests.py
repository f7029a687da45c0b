"""Digests of all that a case's figures depend on: the code, and the loaded inputs."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import simulator

_PRESENTATION = ("cli", "report")


@cache
def code_version() -> str:
    """The release, and a digest of the source, which a checkout changes without a new release."""
    package, digest = Path(simulator.__file__).parent, hashlib.sha256()
    for parts in sorted(file.relative_to(package).parts for file in package.rglob("[!.]*.py")):
        if parts[0] not in _PRESENTATION:
            digest.update(package.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('phevsim')} (code {digest.hexdigest()[:12]})"


def digest_of(scenario: object) -> str:
    """It covers the numbers read from trips and maps, so a file counts as changed only if they did."""
    digest = hashlib.sha256()
    for part in _parts(scenario):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield from (repr(value.shape).encode(), value.tobytes())
    elif is_dataclass(value):
        for field in fields(value):
            if field.name not in ("files", "map_files", "asked"):
                yield from _parts(getattr(value, field.name))
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item)
    else:
        yield ascii(value).encode()
