"""A provider's file reads the same after a spreadsheet or an editor has saved it, and damage never crashes."""

import csv
import io
import random
import re
from contextlib import suppress
from datetime import datetime

import openpyxl
import pytest

from data_lake.sources.file_head import FileHead
from data_lake.sources.formats import all_formats
from models.common.errors import DataError
from tests.data_lake.sources.formats.samples import TABLES

every_table = pytest.mark.parametrize(("text", "kind"), TABLES.values(), ids=TABLES)


def typed_rows(text):
    """The cells as a spreadsheet would hold them, padded to a rectangle."""
    separator = ";" if ";" in text else ","
    rows = list(csv.reader(io.StringIO(text), delimiter=separator))
    german = text.startswith("Datum")
    return [[typed(cell, german) for cell in row] + [""] * (max(map(len, rows)) - len(row)) for row in rows]


def typed(cell, german):
    with suppress(ValueError):
        return float(cell.replace(".", "").replace(",", ".") if german else cell.replace(",", ""))
    for layout in ("%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M"):
        with suppress(ValueError):
            return datetime.strptime(cell, layout)
    return cell


def as_workbook(text):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in typed_rows(text):
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def as_german_csv(text):
    def spelled(cell):
        if isinstance(cell, datetime):
            return f"{cell:%d.%m.%Y %H:%M}"
        return f"{cell:.12g}".replace(".", ",") if isinstance(cell, float) else cell

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=";").writerows([map(spelled, row) for row in typed_rows(text)])
    return buffer.getvalue().encode("cp1252")


@every_table
@pytest.mark.parametrize(
    "save", [as_workbook, as_german_csv, lambda text: text.replace("\n", "\r\n").encode("utf-16")]
)
def test_a_file_saved_again_reads_the_same(read, text, kind, save):
    original, again = read(text, kind), read(save(text), kind)
    assert again.reading.format == original.reading.format
    assert again.rows.equals(original.rows)


@every_table
def test_just_one_format_claims_a_file(source, text, kind):
    assert sum(format.recognises(FileHead(source(text))) for format in all_formats()) == 1


@every_table
def test_damage_gives_a_reading_or_a_refusal_that_names_the_file(read, text, kind):
    chance, parts = random.Random(text), re.split(r"([,;\n])", text)
    for _ in range(15):
        at = chance.randrange(len(parts))
        damaged = [
            *parts[:at],
            chance.choice(["", "x", "-1", "1e99"]),
            *(parts[at + 1 :] * chance.choice([0, 1, 1])),
        ]
        try:
            read("".join(damaged), kind)
        except DataError as error:
            assert str(error).startswith("file")
