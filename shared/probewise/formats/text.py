"""Bytes to text, and users' text to one harmless line."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from probewise.formats.errors import FileError
from probewise.metrology.diagnostics import quote

# UTF-32 comes first, since its little-endian mark starts like that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950")
_UNDECODED = re.compile("[\udc80-\udcff]")


class Decoded(NamedTuple):
    text: str
    guess: str | None = None
    """The code page, where the file does not settle it. ASCII, and so every number, is the same in all."""


def decode(data: bytes, encoding: str | None = None, expected: Collection[str] = ()) -> Decoded:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-16, UTF-8 or a Windows code page.

    A code page in which the file holds one of the `expected` names is no guess.
    """
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if known := marked or encoding or _unmarked_utf16(data):
        try:
            return Decoded(data.decode(known))
        except LookupError:
            raise FileError(f"{quote(known)} is not a known encoding.", option="encoding") from None
        except ValueError:
            raise FileError(f"the file is not valid {known} text. It may be cut short.") from None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])) > 8:
        raise FileError("the file is not text. Save it as CSV or xlsx.")
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_UNDECODED.findall(text))
    if not strays:
        return Decoded(text)
    if len(re.findall(r"[^\x00-\x7f]", text)) > 3 * strays:
        mended = _UNDECODED.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return Decoded(mended, "UTF-8 mixed with cp1252")
    for page in CODE_PAGES:
        text = data.decode(page, "replace")
        if any(name in text for name in expected if not name.isascii()):
            return Decoded(text)
    page = _likeliest_page(data)
    return Decoded(data.decode(page, "replace"), page)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likeliest_page(data: bytes) -> str:
    # Lone accents and the µ of "µm" are Western. Statistics on so few letters would only do harm.
    if not re.search(rb"[\x80-\xff]{3}|[\x80-\xff].[\x80-\xff].[\x80-\xff].[\x80-\xff]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", data[:20_000]))
    best = from_bytes(words, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def one_line(text: object) -> str:
    """`text` with line breaks, escape codes and direction overrides written out, as in `\\n`."""
    return "".join(
        letter.encode("unicode_escape").decode() if _is_control(letter) else letter for letter in str(text)
    )


def _is_control(letter: str) -> bool:
    return (
        unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp")
        or letter in "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff"
    )


def name_key(name: str) -> str:
    """What two spellings of one name have in common: letter case, spacing and accents' coding aside."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
