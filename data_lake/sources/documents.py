"""Parses XML and JSON within the limits."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from data_lake.sources import limits
from data_lake.sources.reading import Source
from models.common.errors import DataError


def read_json(source: Source) -> Any:
    limits.check_size(source, limits.DOCUMENT_BYTES, "an XML or JSON file")
    try:
        return json.loads(source.path.read_bytes())
    except RecursionError as error:
        raise _too_deep(source) from error
    except ValueError as error:
        raise source.damaged(f"this is not whole, valid JSON ({error})") from error


def read_xml(source: Source) -> Element:
    """The root element, with namespaces dropped from the tags. Entities are refused, never expanded."""
    limits.check_size(source, limits.DOCUMENT_BYTES, "an XML or JSON file")
    depth = 0
    try:
        with source.path.open("rb") as file:
            for event, element in iterparse(file, events=("start", "end")):
                depth += 1 if event == "start" else -1
                if depth > limits.DOCUMENT_DEPTH:
                    raise _too_deep(source)
                element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException as error:
        raise source.error(
            "the XML declares entities, which are never expanded. Use the provider's own file."
        ) from error
    except (ParseError, ValueError, LookupError) as error:
        raise source.damaged(f"this is not whole, valid XML ({error})") from error
    return element


@contextmanager
def expected_layout(source: Source, format: str) -> Iterator[None]:
    """Turn a missing key or a wrong type in a document into a `DataError`."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise source.damaged(f"this is not {format} as expected ({fault})") from error


def _too_deep(source: Source) -> DataError:
    return source.error("the file nests too deep to be data. Use the provider's own file.")
