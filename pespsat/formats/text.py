"""Bytes to text, in whatever encoding the file was saved."""

import codecs
import contextlib
import re
import unicodedata
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.leftovers import notify

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = re.compile("[\udc80-\udcff\ufffd]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Other scripts show as long runs of accented letters, or as signs that no name holds.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[^\0-\x7f\xa0À-ÖØ-öø-ÿŒœŠšŽž\u2013\u2014\u2018-\u201e…°€§·«»\xb4ºª]")
ENCODING_CURE = "save the file as UTF-8, or state its encoding with --text-encoding"
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850", "cp866", "koi8-r"),
    *("gb18030", "big5", "cp932", "cp949"),
)
_SAMPLE_BYTES = 1 << 16
_CLEAR_LEAD = 1.3
_FEWEST_BYTES = 8


@dataclass
class _Choice:
    stated: str | None = None
    detected: str | None = None


_choice: ContextVar[_Choice] = ContextVar("code page")


@contextlib.contextmanager
def code_page(stated: str | None) -> Iterator[None]:
    """Within the block, files that are not Unicode have this encoding; or with None, probably all the same one."""
    try:
        b"a".decode(stated or "utf-8", "replace")
    except (LookupError, UnicodeError):
        raise InputError(f"the text encoding {stated!r} is unknown; name one such as cp1251, gbk or cp932") from None
    token = _choice.set(_Choice(stated))
    try:
        yield
    finally:
        _choice.reset(token)


def decode(content: bytes, path: FilePath) -> str:
    """The text, with `\\n` for every line end. Bytes of an unknown code page come out as `UNDECODED` characters."""
    text = content.decode(_wide_encoding(content), "replace") if b"\0" in content[:64] else _narrow(content, path)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def tidy(text: str) -> str:
    """Names that look the same become the same: one form for accents and spaces, and no invisible marks."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", re.sub("[\xa0\u202f]", " ", text)))


def _wide_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:64]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"


def _narrow(content: bytes, path: FilePath) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    choice = _choice.get(None) or _Choice()
    if choice.stated:
        return _as_stated(content, choice.stated, path)
    text = content.decode(errors="surrogateescape")
    words = set(re.findall(r"[^\0-\x7f]+", text))
    if not any(UNDECODED.search(word) and _NOT_WESTERN.search(word.translate(_WESTERN)) for word in words):
        notify(path, line, f"not UTF-8, so read as Windows-1252; if names look wrong, {ENCODING_CURE}")
        return text.translate(_WESTERN)
    foreign = [row for row in text.splitlines() if not row.isascii() and not row.lstrip().startswith("#")]
    undecoded = [row.encode(errors="surrogateescape") for row in foreign if UNDECODED.search(row)]
    if 2 * len(undecoded) > len(foreign) and (page := _sure_code_page(content, undecoded, choice.detected)):
        notify(path, line, f"not UTF-8, so read as {page}; if names look wrong, {ENCODING_CURE}")
        choice.detected = page
        return content.decode(page)
    return text


def _as_stated(content: bytes, encoding: str, path: FilePath) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError.at(path, line, f"is not in the stated encoding {encoding}; state another") from None


def _sure_code_page(content: bytes, rows: list[bytes], earlier: str | None) -> str | None:
    """The detector's favourite if it leads clearly, or if another file of the same input had it."""
    import chardet

    sample = b"\n".join(dict.fromkeys(rows))[:_SAMPLE_BYTES]
    scores: dict[str, tuple[float, str]] = {}
    for guess in chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES):
        with contextlib.suppress(UnicodeDecodeError, LookupError):
            page = codecs.lookup(guess["encoding"] or "").name
            scores.setdefault(content.decode(page), (guess["confidence"], page))
    (best, page), (second, _), *_ = [*scores.values(), (0, ""), (0, "")]
    if earlier and any(name == earlier and score * _CLEAR_LEAD >= best for score, name in scores.values()):
        return earlier
    return page if best > _CLEAR_LEAD * second and sum(byte > 127 for byte in sample) >= _FEWEST_BYTES else None
