"""A lake under an S3 prefix. Credentials and the endpoint come from the standard AWS environment."""

import atexit
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from http import HTTPStatus
from pathlib import Path

from data_lake.storage.local import Entry
from models.common.errors import SettingsError, WattlakeError

CONFLICT_TRIES = 8
FIRST_WAIT_S = 0.05


@cache
def _downloads() -> Path:
    folder = tempfile.mkdtemp(prefix="wattlake-s3-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _status(error: OSError) -> int | None:
    """The HTTP status of the reply behind an error of s3fs."""
    return getattr(error.__cause__, "response", {}).get("ResponseMetadata", {}).get("HTTPStatusCode")


class S3Store:
    locks = False

    def __init__(self, root: str) -> None:
        try:
            import s3fs
        except ImportError:
            raise SettingsError(f'{root}: a lake on S3 needs the extra "s3"; install ".[s3]".') from None
        self.root = root
        self.filesystem = s3fs.S3FileSystem(use_listings_cache=False, skip_instance_cache=True)
        self._prefix = root.removeprefix("s3://")

    @contextmanager
    def _reaching(self, path: str) -> Iterator[str]:
        from botocore.exceptions import BotoCoreError

        try:
            yield f"{self._prefix}/{path}".rstrip("/")
        except (BotoCoreError, PermissionError) as error:
            raise WattlakeError(
                f"{self.root}: {error}. Check the AWS credentials and AWS_ENDPOINT_URL."
            ) from None

    def _no_bucket(self) -> SettingsError:
        return SettingsError(f"{self.root}: there is no such bucket. Create it, or correct the URL.")

    def read(self, path: str) -> bytes:
        with self._reaching(path) as key:
            return self.filesystem.cat_file(key)

    def fetch(self, path: str, copy: Path) -> None:
        with self._reaching(path) as key:
            self.filesystem.get_file(key, str(copy))

    def local_path(self, path: str) -> Path:
        """Download a content-addressed file, unless this process already has."""
        local = _downloads() / Path(path).name
        if not local.exists():
            partial = _downloads() / uuid.uuid4().hex
            self.fetch(path, partial)
            partial.replace(local)
        return local

    def scratch_folder(self) -> Path:
        return _downloads()

    def put(self, file: Path, path: str, sha256: str | None = None) -> None:
        with self._reaching(path) as key:
            self.filesystem.put_file(str(file), key)

    def create(self, path: str, content: bytes) -> bool:
        """A conditional write (If-None-Match), which S3 grants to exactly one caller."""
        for attempt in range(CONFLICT_TRIES):
            try:
                with self._reaching(path) as key:
                    self.filesystem.pipe_file(key, content, mode="create")
            except FileNotFoundError:
                raise self._no_bucket() from None
            except OSError as error:
                # s3fs gives FileExistsError only for a 412 that names its condition.
                if isinstance(error, FileExistsError) or _status(error) == HTTPStatus.PRECONDITION_FAILED:
                    return False
                if _status(error) != HTTPStatus.CONFLICT:
                    raise
                # Another write is under way, and may yet fail. The next try tells.
                time.sleep(FIRST_WAIT_S * 2**attempt)
            else:
                return True
        raise WattlakeError(
            f"{self.root}: other runs keep writing {path}. Run again when they have finished."
        )

    def holds(self, path: str, size: int, sha256: str) -> bool:
        """By size alone: hashing would download the lake. `wattlake verify` does that."""
        try:
            with self._reaching(path) as key:
                return self.filesystem.info(key)["size"] == size
        except FileNotFoundError:
            return False

    def entries(self, folder: str = "") -> list[Entry]:
        with self._reaching(folder) as key:
            try:
                found = self.filesystem.find(key, detail=True)
            except FileNotFoundError:
                raise self._no_bucket() from None
        return [
            Entry(name.removeprefix(f"{self._prefix}/"), info["size"], info["LastModified"].timestamp())
            for name, info in sorted(found.items())
        ]

    def delete(self, path: str) -> None:
        with self._reaching(path) as key, suppress(FileNotFoundError):
            self.filesystem.rm_file(key)

    @contextmanager
    def lock(self, on_wait: Callable[[], None] | None) -> Iterator[None]:
        """S3 has no lock that dies with its holder, so runs overlap and `create` settles who commits."""
        yield
