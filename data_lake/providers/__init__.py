"""Downloads: keep a folder of a provider's replies up to date, for ingest to read like a user's files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from data_lake.datasets.settings import DatasetSettings
from data_lake.providers.aemo import Aemo
from data_lake.providers.cds import ClimateDataStore
from data_lake.providers.entsoe import Entsoe
from data_lake.providers.nasa_power import NasaPower
from data_lake.providers.open_meteo import OpenMeteo
from data_lake.providers.provider import NoData, Piece, Provider
from data_lake.providers.retries import PermanentError, with_retries
from data_lake.providers.store import Store
from models.common.errors import DataError, SettingsError

PROVIDERS: dict[str | None, type[Provider]] = {
    "open-meteo": OpenMeteo,
    "nasa-power": NasaPower,
    "cds": ClimateDataStore,
    "aemo": Aemo,
    "entsoe": Entsoe,
}


def fetch(
    name: str, settings: DatasetSettings, folder: Path, progress: Callable[[int, int], object] | None = None
) -> list[Path]:
    """Download what is missing or still being revised, and give the files that the settings call for.

    `progress` is told how many of how many requests are done.
    """
    with _about(name, folder):
        store = Store(folder, provider := PROVIDERS[settings.provider](settings))
        if store.due():
            store.bookkeeping.mkdir(parents=True, exist_ok=True)
            # A second run waits here, and then finds the work done.
            with FileLock(store.bookkeeping / "lock"), provider.connections:
                _download_due(provider, store, progress or (lambda done, total: None))
        return store.files()


def downloaded(name: str, settings: DatasetSettings, folder: Path) -> tuple[list[Path], int]:
    """The files at hand, and how many requests `fetch` would make. Uses no network and writes nothing."""
    with _about(name, folder):
        store = Store(folder, PROVIDERS[settings.provider](settings))
        return store.files(), len(store.due())


def _download_due(provider: Provider, store: Store, progress: Callable[[int, int], object]) -> None:
    due = store.due()
    provider.token.hide_in_logs()
    progress(0, len(due))
    for done, piece in enumerate(due):
        try:
            _download(provider, store, piece)
        except PermanentError as failure:
            kept = f"\n{done} of {len(due)} requests are done; the next run resumes there." if done else ""
            reason = provider.token.hide(str(failure))
            raise DataError(f"{provider.title}, {piece}: {reason}{kept}") from None
        progress(done + 1, len(due))


def _download(provider: Provider, store: Store, piece: Piece) -> None:
    with store.draft(piece) as draft:
        try:
            content = with_retries(lambda: provider.download(piece, draft))
        except NoData:
            if store.holds(piece) or not provider.may_lack(piece):
                raise PermanentError(provider.explain_absence(piece)) from None
        else:
            store.keep(piece, draft, content)


@contextmanager
def _about(name: str, folder: Path) -> Iterator[None]:
    try:
        yield
    except (DataError, SettingsError) as error:
        raise type(error)(f"[datasets.{name}] {error}") from None
    except OSError as error:
        raise DataError(
            f"[datasets.{name}] cannot keep downloads in {folder}: {error.strerror or error}. "
            "Make sure that it can be a folder, that you may write there, and that the disk has room."
        ) from None
