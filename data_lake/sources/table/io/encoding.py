"""Bytes to text: byte-order marks, UTF-16, code pages and line ends."""

import codecs
import re
from collections.abc import Iterator

from data_lake.sources.errors import NoReadings, ReadError
from data_lake.sources.reading import Source
from data_lake.sources.table.parsing import words
from models.common.errors import DataError

HEAD_BYTES = 1 << 16
CHUNK_BYTES = 1 << 23
MAX_LINE_BYTES = 1 << 24

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254")
_OTHER_PAGES = ("cp1251", "gb18030", "cp932", "cp949", "cp950")
_KNOWN_WORDS = words.Vocabulary(
    " ".join(words.TIME.union(words.YEAR, words.HOUR, words.SITE, *words.OWN_QUANTITY.values()))
)


def head_text(source: Source) -> str:
    """The start of a file, enough to recognise it by; empty if it is not text."""
    head = _head(source)
    encoding = _marked_encoding(head) or (
        "utf-8" if _is_utf8(iter([head])) else _code_page(head) or "latin-1"
    )
    text = re.sub(r"\r+\n?", "\n", head.decode(encoding, "replace")).lstrip("\ufeff")
    return "" if re.search(r"[\x00-\x08]", text.rstrip("\0")) else text


def find_encoding(source: Source, declared: str | None = None) -> str:
    """A byte-order mark outranks the setting, as a dataset's files need not all be saved alike."""
    head = _head(source)
    if marked := _marked_encoding(head):
        return marked
    if re.search(rb"[\x00-\x08]", head.rstrip(b"\0")):
        raise NoReadings(
            f"{source.name}: this is neither text nor a format that Wattlake reads. Save it as CSV."
        )
    if _is_utf8(_raw_chunks(source)):
        return "utf-8"
    foreign = next(chunk for chunk in _raw_chunks(source) if not chunk.isascii())
    if encoding := declared or _code_page(foreign):
        return encoding
    raise ReadError(
        f"{source.name}: the text is not UTF-8, and no header shows its code page. "
        'Save it as UTF-8, or set encoding, such as "cp1251", "gb18030" or "shift_jis".'
    ).asking("encoding", "cp1251", "gb18030", "shift_jis", examples=True)


def utf8_chunks(source: Source, encoding: str) -> Iterator[bytes]:
    """The file as UTF-8 in runs of whole lines, each ending in a line feed outside any quotes."""
    rest = b""
    for chunk in _recoded(source, encoding):
        data = rest + chunk
        cut = _last_line_end(data)
        if cut:
            yield _line_feeds(data[:cut])
        rest = data[cut:]
        if len(rest) > MAX_LINE_BYTES:
            raise DataError(
                f"{source.name}: a line runs past the limit of {MAX_LINE_BYTES >> 20} MB. "
                "Check that the file is a table, and that every quotation mark is closed."
            )
    if rest := rest.rstrip(b"\x1a\x00"):
        yield _line_feeds(rest + b"\n")


def _last_line_end(data: bytes) -> int:
    cut = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
    if b'"' in data and data.count(b'"', 0, cut) % 2:
        opening = data.rfind(b'"', 0, cut)
        # A quote that opened long before is a stray one, such as an inch mark.
        if cut - opening < HEAD_BYTES:
            return data.rfind(b"\n", 0, opening) + 1
    return cut


def _line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r", b"" if data.count(b"\n") > 1 or data.count(b"\r") < 2 else b"\n")


def _head(source: Source) -> bytes:
    with source.path.open("rb") as file:
        return file.read(HEAD_BYTES)


def _raw_chunks(source: Source) -> Iterator[bytes]:
    """Chunks that end at a line feed where there is one near, which spares copying them later."""
    with source.path.open("rb") as file:
        while True:
            start = file.tell()
            file.seek(start + CHUNK_BYTES)
            size = CHUNK_BYTES + len(file.readline(HEAD_BYTES))
            file.seek(start)
            if not (chunk := file.read(size)):
                return
            yield chunk


def _recoded(source: Source, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in _raw_chunks(source):
            if encoding != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
                chunk = decoder.decode(chunk).replace("\ufeff", "").encode()
            yield chunk
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise DataError(
            f"{source.name}: the text is not valid {encoding}, or is cut off. "
            'Save it as UTF-8, or set encoding to its code page, such as "cp1250".'
        ) from None


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 leave every other byte zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(chunks: Iterator[bytes]) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in chunks:
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes) -> str | None:
    """The code page that turns the most headers into known words; None for another script that gives none."""
    lines = [line for line in data.splitlines()[:-1] or [data] if not line.isascii()]
    sample = b"\n".join(lines[:200])
    # Latin scripts never run to four accented letters in a row.
    is_latin = not re.search(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]", sample)
    scores = {}
    for encoding in (*_LATIN_PAGES, *_OTHER_PAGES) if is_latin else _OTHER_PAGES:
        try:
            text = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
        foreign = {word for word in re.findall(r"\w+", text) if not word.isascii() and len(word) > 1}
        scores[encoding] = sum(map(_KNOWN_WORDS.within, foreign))
    if any(scores.values()) or is_latin:
        return max(scores, key=scores.__getitem__, default="latin-1")
    return None
