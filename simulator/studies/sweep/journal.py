"""The file of finished cases: a header, then a line of JSON for each case as it arrives."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from simulator.studies.sweep.digests import code_version
from simulator.studies.sweep.locks import try_lock
from simulator.support.errors import InputError

JOURNAL_FILE = "cases.jsonl"
FORMAT_VERSION = 1
_OPENING = b'{"format": "phevsim sweep cases", '


class Journal:
    """`saved` has the summaries that earlier sweeps left, by the digest of their inputs."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self._file, self._path = file, path
        self.saved: dict[str, dict[str, Any]] = {}
        fields = json.dumps({"format_version": FORMAT_VERSION, "phevsim": code_version()})
        header = _OPENING + fields.encode()[1:] + b"\n"
        file.seek(0)
        line = file.readline(1000)
        if not _OPENING.startswith(line[: len(_OPENING)]):
            raise InputError(f"{path} is yours, so it will not be overwritten. Choose another folder.")
        # Other code may give other figures, so its cases are of no use.
        self.was_outdated = line != header and bool(file.read(1))
        if line != header:
            file.truncate(0)
            self._append(header)
            return
        for line in file:
            with suppress(ValueError, KeyError, TypeError):  # Torn by a kill: that case runs again.
                entry = json.loads(line)
                self.saved[entry["inputs"]] = {**entry["summary"]}
        if not line.endswith(b"\n"):
            self._append(b"\n")

    def add(self, digest: str, summary: dict[str, Any]) -> None:
        self._append(json.dumps({"inputs": digest, "summary": summary}).encode() + b"\n")

    def _append(self, line: bytes) -> None:
        try:
            self._file.write(line)
            self._file.flush()
        except OSError as error:
            raise _unwritable(self._path, error) from None


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """The folder's journal. While it is open, no other sweep can use the folder."""
    path = folder / JOURNAL_FILE
    try:
        file = path.open("a+b")
    except OSError as error:
        raise _unwritable(path, error) from None
    try:
        if not try_lock(file):
            raise InputError(f"Another sweep is running in {folder}. Wait for it, or choose another folder.")
        yield Journal(file, path)
    finally:
        with suppress(OSError):  # Closing tries a failed write again, which has been reported.
            file.close()


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write to {path}: {error.strerror}. Mend that, or choose another folder.")
