"""Reads a file within a size limit, and decodes it however it was saved."""

import codecs
import re
from pathlib import Path

from simulator.support.errors import InputError
from simulator.support.limits import MEGABYTE

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPED = re.compile("[\udc80-\udcff]+")
# Outside comments: three accented letters in a row, or two of Shift JIS's pairs. Western words have neither.
_FOREIGN_WORD = re.compile("^[^#\n]*?(?:[\udc80-\udcff]{3}|(?:[\udc81-\udc90].){2})", re.MULTILINE)
_SAMPLE_BYTES = 4096
_QUOTED_CHARACTERS = 60


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content, unless it is larger than `max_bytes`."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not a file. Name a file.")
        if size > max_bytes:
            raise InputError(
                f"{path} is {size / MEGABYTE:,.1f} MB, over the limit of {max_bytes // MEGABYTE} MB. "
                "Check that it is the right file, or cut it down."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def decode(content: bytes, path: Path, *, has_names: bool = False) -> str:
    """The text, with `\\n` for every line end and without byte-order marks.

    `has_names` says that its words matter, as file names do, and not only its figures.
    """
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is damaged {encoding.upper()} text. Save it again as UTF-8.") from None
        text = _with_windows_bytes(content, path, has_names)
    # Loggers that lose power pad with NUL; DOS tools end with Ctrl-Z.
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: there is a NUL byte, so this is not text, or it is damaged. "
            "Remove the line, or save the file as UTF-8 text."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def quoted(text: object) -> str:
    """A user's text for a message: on one line, and short."""
    whole = str(text)
    shown = "".join(c if c.isprintable() else " " for c in whole[:_QUOTED_CHARACTERS])
    return f'"{shown}…"' if len(whole) > _QUOTED_CHARACTERS else f'"{shown}"'


def _with_windows_bytes(content: bytes, path: Path, has_names: bool) -> str:
    """UTF-8 where it is valid, and Western Windows elsewhere. Figures are the same in every code page."""
    text = content.decode("utf-8", errors="surrogateescape")
    if has_names and (foreign := _FOREIGN_WORD.search(text)):
        line = text.count("\n", 0, foreign.end()) + 1
        raise InputError(f"{path}, line {line}: the text is in an unknown code page. Save the file as UTF-8.")
    return _ESCAPED.sub(
        lambda match: match[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
