"""Store a manifest's long lists in chunks that versions share, so that a version costs only what changed.

A chunk is a gzipped JSON list, named by its SHA-256. Boundaries follow from the items' content (content-defined
chunking), so adding or changing an item rewrites only the chunk that holds it.
"""

import gzip
import hashlib
import json
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, InputFile, Manifest, Part, ScenarioRecord, StoredFile

MEAN_CHUNK_BYTES = 32_000
Json = dict[str, Any]


class DamagedChunk(Exception):
    """Its argument is the chunk's path in the lake."""


def split_manifest(manifest: Manifest) -> tuple[bytes, dict[StoredFile, bytes]]:
    """Return the content of the manifest's own file, and the chunks that it refers to."""
    chunks: dict[StoredFile, bytes] = {}

    def stored(items: Iterable[Any]) -> list[str]:
        names = []
        for text in _chunk_texts(items):
            content = gzip.compress(text, compresslevel=6, mtime=0)
            names.append(hashlib.sha256(content).hexdigest())
            chunks[StoredFile(path=_path(names[-1]), bytes=len(content))] = content
        return names

    root = json.loads(manifest.model_dump_json())
    for dataset in (*root["datasets"].values(), *root["superseded"].values()):
        dataset.update(inputs=stored(dataset["inputs"]), parts=stored(dataset["parts"]))
    root.update({key: stored(root[key].items()) for key in ("tables", "datasets", "superseded")})
    root["studies"] = {study: stored(scenarios.items()) for study, scenarios in root["studies"].items()}
    return _dumps(root), chunks


def _chunk_texts(items: Iterable[Any]) -> Iterator[bytes]:
    texts: list[bytes] = []
    size = 0
    for text in map(_dumps, items):
        texts.append(text)
        size += len(text)
        if zlib.crc32(text) % MEAN_CHUNK_BYTES < len(text) or size > 3 * MEAN_CHUNK_BYTES:
            yield b"[" + b",".join(texts) + b"]"
            texts, size = [], 0
    if texts:
        yield b"[" + b",".join(texts) + b"]"


def _dumps(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _path(sha256: str) -> str:
    return f"meta/records/{sha256}.json.gz"


class ChunkReader:
    """Puts manifests together again. Chunks that consecutive manifests share are read and parsed once."""

    def __init__(self, lake: Lake) -> None:
        self.files: set[StoredFile] = set()
        """Every chunk read so far."""
        self._lake = lake
        self._parsed: dict[str, list] = {}
        self._previous: dict[str, list] = {}

    def join(self, root: Json) -> Manifest:
        self._previous, self._parsed = self._parsed, {}
        whole: Json = {key: dict(self._items(root[key], self._dataset)) for key in ("datasets", "superseded")}
        whole["tables"] = dict(self._items(root["tables"], tuple))
        whole["studies"] = {
            study: dict(self._items(names, _scenario)) for study, names in root["studies"].items()
        }
        return Manifest.model_validate(root | whole)

    def _dataset(self, item: list) -> tuple[str, DatasetRecord]:
        name, record = item
        inputs = self._items(record["inputs"], InputFile.model_validate)
        parts = self._items(record["parts"], Part.model_validate)
        return name, DatasetRecord.model_validate(record | {"inputs": inputs, "parts": parts})

    def _items(self, names: list[str], parse: Callable[[Any], Any]) -> list:
        for name in names:
            if name not in self._parsed:
                self._parsed[name] = self._previous.get(name) or list(map(parse, self._read(name)))
        return [item for name in names for item in self._parsed[name]]

    def _read(self, sha256: str) -> list:
        try:
            content = self._lake.store.read(_path(sha256))
        except FileNotFoundError:
            content = b""
        if hashlib.sha256(content).hexdigest() != sha256:
            raise DamagedChunk(_path(sha256))
        self.files.add(StoredFile(path=_path(sha256), bytes=len(content)))
        return json.loads(gzip.decompress(content))


def _scenario(item: list) -> tuple[str, ScenarioRecord]:
    return item[0], ScenarioRecord.model_validate(item[1])
