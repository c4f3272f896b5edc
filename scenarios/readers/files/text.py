"""Bytes to text, whatever program saved them."""

import codecs
import re
import stat
import unicodedata
import warnings
from collections.abc import Iterable
from pathlib import Path

from market.core.errors import InputError

MAX_FILE_BYTES = 500_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MIXED = "mixed utf-8 and cp1252"
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949"),
    *("koi8-r", "cp866", "cp850", "mac-roman"),
)
_WESTERN_SIGNS = "\xa0€£¥°²³µ·×÷§©®±«»–—‘’“”„…•ºª¿¡½¼¾"


def read_text(path: Path | str, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file in any common encoding, with `\\n` as its line ending."""
    path = Path(path)
    text, encoding = decode(read_bytes(path, limit), path)
    if note := guess_note(encoding, path):
        warnings.warn(note, stacklevel=2)
    return text


def guess_note(encoding: str, path: Path) -> str | None:
    """What to tell the user about an encoding that was found by statistics."""
    if encoding.startswith("utf") or encoding == "cp1252":
        return None
    return f"{path}: read as {encoding}, which is a guess; if names look wrong, save it as UTF-8"


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of an ordinary file of at most `limit` bytes."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if path.is_dir() else "a device or a pipe"
            raise InputError(f"{path}: this is {kind}, and a file is needed")
        if status.st_size > limit:
            raise InputError(
                f"{path}: the file is too large: {status.st_size / 1e6:,.1f} MB, "
                f"and the limit is {limit / 1e6:,.0f} MB"
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the name of the encoding that gave it."""
    encoding = encoding or _encoding_of(data)
    try:
        text = _decode_mixed(data) if encoding == _MIXED else data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown `encoding` '{encoding}'; try utf-8 or cp1252") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding} text; save the file as UTF-8"
        ) from None
    # Old DOS programs end a file with Ctrl-Z, and some pad it with zeros.
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a\0"))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: this is not a text file: it holds a zero byte")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if wide := _wide_encoding(data[:4000]):
        return wide
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        loose = data[:5_000_000].decode("utf-8", errors="replace")
        broken = loose.count("\ufffd")
        whole = len(loose) - len(loose.encode("ascii", errors="ignore")) - broken
        return _MIXED if whole and whole >= broken else _code_page(data)
    return "utf-8"


def _decode_mixed(data: bytes) -> str:
    """UTF-8 into which an older editor has put a few bytes of its own."""
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", errors="replace"),
        data.decode("utf-8", errors="surrogateescape"),
    )


def _wide_encoding(head: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show in the zero bytes beside digits and Latin letters."""
    zeros = tuple(head[i::4].count(0) > len(head) / 8 for i in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _beyond_ascii(data: bytes) -> bytes:
    """The first lines that can tell one encoding from another."""
    lines = dict.fromkeys(line for line in data[:1_000_000].splitlines() if not line.isascii())
    return b"\n".join(list(lines)[:200]) + b"\n"


def _code_page(data: bytes) -> str:
    """Windows-1252 where it gives plausible words, as statistics fail on a handful of letters."""
    sample = _beyond_ascii(data)
    western = sample.decode("cp1252", errors="replace")
    odd_sign = any(not (c.isascii() or c.isalpha() or c in _WESTERN_SIGNS) for c in western)
    odd_word = re.search(r"[^\0-\x7f\xa0]{4}|[À-Þ]{2}[ß-ÿ]|ƒ|[a-z][³¹£¥¿][a-z]", western)
    if not odd_sign and not odd_word:
        return "cp1252"
    import chardet

    found = chardet.detect(
        sample, include_encodings=_CODE_PAGES, compat_names=False, no_match_encoding="cp850"
    )
    return found["encoding"] or "latin-1"


def code_page_with(names: Iterable[str], path: Path) -> str | None:
    """The code page in which a file holds these names, if the one detected does not."""
    wanted = [name.casefold() for name in names if not name.isascii()]
    if not wanted:
        return None
    data = read_bytes(path)
    sample, detected = _beyond_ascii(data), _encoding_of(data)
    if detected.startswith(("utf-16", "utf-32")) or data.startswith(
        (b"PK", b"PAR1", b"\xd0\xcf\x11")
    ):
        return None
    for page in (detected, *_CODE_PAGES):
        text = _decode_mixed(sample) if page == _MIXED else sample.decode(page, errors="replace")
        if all(name in text.casefold() for name in wanted):
            return None if page == detected else page
    return None
