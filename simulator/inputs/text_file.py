"""Reads a file within a size limit, and decodes it however it was saved."""

import codecs
import logging
import re
from contextlib import suppress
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
# What Windows saves as "ANSI" round the world, by the names that chardet gives them.
_WINDOWS_PAGES = {f"cp{number}": f"cp{number}" for number in (874, *range(1250, 1259))} | {
    "shift_jis": "cp932", "shift_jis_2004": "cp932", "gb2312": "gb18030", "euc_kr": "cp949", "big5": "cp950",
    "iso8859-1": "cp1252", "iso8859-2": "cp1250", "iso8859-7": "cp1253", "iso8859-8": "cp1255",
    "tis-620": "cp874",
}  # fmt: skip
_SAMPLE_BYTES = 4096
_QUOTED_CHARACTERS = 60


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content, unless it is larger than `max_bytes`."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not a file. Name a file.")
        check_bytes(path, size, max_bytes)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def check_bytes(path: Path, size: int, max_bytes: int, verb: str = "is") -> None:
    if size > max_bytes:
        raise InputError(
            f"{path} {verb} {size / MEGABYTE:,.1f} MB, over the limit of {max_bytes // MEGABYTE:,} MB. "
            "Check that it is the right file, or save only the part that you need."
        )


def check_unpacked(path: Path, size: int, max_bytes: int) -> None:
    check_bytes(path, size, max_bytes, "unpacks to")


def printable(text: object) -> str:
    """A file's name as text that can be printed and saved, even if its bytes are not UTF-8."""
    return _ESCAPED.sub(_as_windows_text, str(text))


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
    if (
        sum(character < "\t" for character in text[:_SAMPLE_BYTES]) > _SAMPLE_BYTES / 100
        and "\0" in text[:500]
    ):
        raise InputError(f"{path} is a binary file of a kind that we do not read. Export it as CSV text.")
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
    """UTF-8 where it is valid, and Western Windows elsewhere, unless words show another code page.

    Figures are the same in every code page, so a wrong guess can only garble a name.
    """
    text = content.decode("utf-8", errors="surrogateescape")
    if "\0" in text[:_SAMPLE_BYTES] or not _FOREIGN_WORD.search(text[:MEGABYTE]):
        return printable(text)
    import chardet

    letters = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][^\s,;\"']*", content[:MEGABYTE]))[:_SAMPLE_BYTES]
    for guess in chardet.detect_all(letters, ignore_threshold=True):
        with suppress(UnicodeDecodeError, LookupError):
            name = codecs.lookup(guess["encoding"] or "").name
            if (page := _WINDOWS_PAGES.get(name, name)) in _WINDOWS_PAGES.values():
                text = content.decode(page)
                if has_names:
                    logging.getLogger(__name__).warning(
                        "%s is not UTF-8: read it as %s. If its letters look wrong, save it as UTF-8.",
                        path,
                        page,
                    )
                return text
    if has_names:
        raise InputError(f"{path}: the text is in an unknown code page. Save the file as UTF-8.")
    return printable(text)


def _as_windows_text(match: re.Match[str]) -> str:
    return match[0].encode(errors="surrogateescape").decode("cp1252", "replace")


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
