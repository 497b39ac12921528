"""Bytes to text. Every text format passes through here, and nowhere else decodes."""

import codecs
import re
import unicodedata

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import SPARE_ROWS, check_size
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, shown
from cmrwidgets.formats.tables.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "cp949", "gbk", "mac_roman")
# What a run of letters looks like when a code page is the right one, strictest first.
_SCRIPTS = {
    "cp1251": r"[А-ЯЁІЇЄ]?[а-яёіїє]*|[А-ЯЁІЇЄ]+|[№°«»–—]",
    "euc_kr": r"[가-힣]+",
    "gb2312": r"[一-鿿\u3000-\u303f\uff01-\uff5e♀♂]+",
    "cp932": r"[一-鿿\u3000-\u30ff\uff01-\uff5e♀♂]+",
    "gbk": r"[一-鿿\u3000-\u303f\uff01-\uff5e♀♂]+",
}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0-\x08\x0b\x0c\x0e-\x1f\ufeff\u200b]")
_FULL_WIDTH = re.compile("[０-９Ａ-Ｚａ-ｚ．－]")
_STRAY = re.compile("[\udc80-\udcff]")
_FOREIGN = re.compile("[^\0-\x7f]+")


def decode(source: Source, encoding: str | None, notes: Notes) -> str:
    """Return a file's text with plain line ends, no byte-order mark and no control codes."""
    content = source.content
    encoding = "utf-8" if source.decoded else encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError:
        if encoding:
            raise AmbiguityError(
                f"The file is not valid {encoding} text. Pass the right encoding=, or save it "
                "again as CSV UTF-8.",
                "encoding",
                ("utf-8", *_CODE_PAGES),
            ) from None
        text = _decode_legacy(content, notes)
    opening = text[:4000].replace("\0", "")
    if len(_INVISIBLE.findall(opening)) > 3 + len(opening) / 20:
        raise DataError("The file is not text, a workbook or an R file. Save the data as CSV.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), "rows", spare=SPARE_ROWS)
    text = tidy(text)
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    if not text.strip():
        raise DataError("The file is empty. Check that it was saved, and that it is the right one.")
    return text


def tidy(text: str) -> str:
    """Remove differences that cannot be seen, so that ids which look alike are alike."""
    text = _INVISIBLE.sub("", text)
    if text.isascii():
        return text
    text = _FULL_WIDTH.sub(lambda sign: unicodedata.normalize("NFKC", sign[0]), text)
    return unicodedata.normalize("NFC", re.sub("[\xa0\u202f\u2009]", " ", text))


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    opening = content[:2000]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 3 and min(even, odd) < len(opening) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(content: bytes, notes: Notes) -> str:
    """Decode a file that is not UTF-8. No code page is marked, so show the user the guess."""
    escaped = content.decode("utf-8", "surrogateescape")
    stray = len(_STRAY.findall(escaped[:200_000]))
    if sum(map(len, _FOREIGN.findall(escaped[:200_000]))) >= 2 * stray:
        encoding = "UTF-8 with some cp1252"
        text = _STRAY.sub(lambda byte: _western(bytes([ord(byte[0]) - 0xDC00])), escaped)
    else:
        encoding = _code_page(content)
        text = _western(content) if encoding == "cp1252" else content.decode(encoding)
    if first := _FOREIGN.search(text):
        example = text[max(0, first.start() - 10) : first.end() + 10].splitlines()
        word = next((part for part in example if not part.isascii()), first[0])
        notes.check(
            f"The file is not UTF-8, and was read as {encoding}, which gives {shown(word)}. "
            "If those letters are wrong, pass encoding=, such as 'cp1250' or 'mac_roman'."
        )
    return text


def _western(content: bytes) -> str:
    try:
        return content.decode("cp1252")
    except UnicodeError:
        return content.decode("latin-1")


def _code_page(content: bytes) -> str:
    # Western text has an accent here and there; other scripts are whole runs of high bytes.
    runs = re.findall(rb"[\x80-\xff]+", content[:200_000])
    if sum(map(len, runs)) < 1.6 * len(runs):
        return "cp1252"
    fitting = []
    for encoding, letters in _SCRIPTS.items():
        try:
            words = set(_FOREIGN.findall(content.decode(encoding)[:200_000]))
        except UnicodeError:
            continue
        if all(re.fullmatch(letters, word) for word in words):
            fitting.append(encoding)
    if fitting[:2] == ["euc_kr", "gb2312"]:
        cause = "The file is not UTF-8, and its text may be Korean or Chinese."
        raise ask(cause, "encoding", ["cp949", "gbk"])
    return fitting[0] if fitting else "cp1252"
