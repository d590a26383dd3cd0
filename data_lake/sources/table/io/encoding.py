"""Bytes to text: byte-order marks, UTF-16, code pages and line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import chardet

from data_lake.sources.errors import NoReadings
from data_lake.sources.reading import Source

HEAD_BYTES = 1 << 16
CHUNK_BYTES = 1 << 23
MAX_LINE_BYTES = 1 << 24

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_CODE_PAGES = ("cp1252", "cp1250", "cp1254", "cp1251", "gb18030", "cp932", "cp949", "cp950")
_NOT_ASCII = bytes(range(128, 256))
# A header is too short to tell "£" from Central European "Ł", and Western files are the most common.
_PRIOR_WEIGHTS = {"cp1252": 1.5}


def head_text(source: Source) -> str:
    """The start of a file, enough to recognise it by; empty if it is not text."""
    head = source.first_bytes(HEAD_BYTES)
    encoding = _detect(head, [head])
    return re.sub(r"\r+\n?", "\n", head.decode(encoding, "replace")).lstrip("\ufeff") if encoding else ""


def find_encoding(source: Source, declared: str | None = None) -> str:
    """Unicode outranks the declared code page, since a dataset's files need not all be saved alike."""
    found = _detect(source.first_bytes(HEAD_BYTES), _raw_chunks(source), declared)
    if found is None:
        raise NoReadings(
            f"{source.name}: this is neither text nor a format that Wattlake reads. Save it as CSV."
        )
    return found.removesuffix("-sig") if found in _UNICODE else declared or found


def _detect(head: bytes, chunks: Iterable[bytes], declared: str | None = None) -> str | None:
    """Ask chardet, which gives None for a file that is not text.

    Rows of digits would drown a header's few letters, so it sees only the lines that are not ASCII. UTF-16, UTF-32
    and binary files have zero bytes and no such lines, so it sees their start.
    """
    lines = (line for chunk in chunks if not chunk.isascii() for line in chunk.splitlines(keepends=True))
    foreign = (line for line in lines if not line.isascii())
    sample = head if b"\0" in head.rstrip(b"\0") else b"".join(islice(foreign, 200))
    if not declared:  # Half a character, where a file is cut off, must not pass for a letter of a code page.
        sample = sample.rstrip(_NOT_ASCII)
    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_UNICODE + _CODE_PAGES, compat_names=False
    )
    best = max(guesses, key=lambda guess: guess["confidence"] * _PRIOR_WEIGHTS.get(str(guess["encoding"]), 1))
    return best["encoding"]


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
            raise source.error(
                f"a line runs past the limit of {MAX_LINE_BYTES >> 20} MB. "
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
        raise source.error(
            f"the text is cut off, or is not valid {encoding}. Copy the file again; "
            'or save it as UTF-8, or set encoding to its code page, such as "cp1250".'
        ) from None
