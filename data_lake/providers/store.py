"""A dataset's download folder. Each file has a receipt that records its request and date."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ValidationError

from data_lake.providers.provider import Content, Piece, Provider, fingerprint
from data_lake.storage.local import flush

BOOKKEEPING = ".receipts"


class Receipt(BaseModel):
    url: str | None
    query: str
    """A hash of it."""
    first: date
    last: date
    fetched: date
    size: int
    content: Content


class Store:
    def __init__(self, folder: Path, provider: Provider) -> None:
        self.folder = folder
        self.bookkeeping = folder / BOOKKEEPING
        self.provider = provider
        self.pieces = list(provider.pieces())

    def files(self) -> list[Path]:
        return [self.folder / piece.file_name for piece in self.pieces if self.holds(piece)]

    def due(self) -> list[Piece]:
        """The pieces to ask for. If there are any, the provider must be ready to be asked."""
        due = [piece for piece in self.pieces if self._is_due(piece)]
        if due:
            self.provider.check_ready()
        return due

    def holds(self, piece: Piece) -> bool:
        """Whether the piece is here, even if its latest days or revisions are not."""
        receipt = self._receipt(piece)
        return receipt is not None and receipt.first == piece.first and receipt.last <= piece.last

    @contextmanager
    def draft(self, piece: Piece) -> Iterator[Path]:
        """A temporary path for a reply until it has been checked."""
        path = self.bookkeeping / f"{piece.file_name}.part"
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def keep(self, piece: Piece, draft: Path, content: Content) -> None:
        path, before = self.folder / piece.file_name, self._receipt(piece)
        if before is None or before.content.fingerprint != content.fingerprint:
            # After a break here the file has no receipt, rather than a wrong one, and is fetched again.
            self._receipt_path(piece).unlink(missing_ok=True)
            _commit(draft, path)
        receipt = Receipt(
            url=self.provider.settings.url,
            query=fingerprint(piece.query),
            first=piece.first,
            last=piece.last,
            fetched=self.provider.today,
            size=path.stat().st_size,
            content=content,
        )
        draft.write_text(receipt.model_dump_json(), encoding="utf-8")
        _commit(draft, self._receipt_path(piece))

    def _is_due(self, piece: Piece) -> bool:
        receipt, provider = self._receipt(piece), self.provider
        if receipt is None or receipt.query != fingerprint(piece.query):
            return True
        is_final = receipt.content.reaches_end and receipt.fetched > piece.last + provider.revised_for
        return not is_final and provider.today >= receipt.fetched + provider.recheck_after

    def _receipt(self, piece: Piece) -> Receipt | None:
        """None unless the file is there, whole, and from the present server."""
        try:
            receipt = Receipt.model_validate_json(self._receipt_path(piece).read_bytes())
            size = (self.folder / piece.file_name).stat().st_size
        except (FileNotFoundError, ValidationError):
            return None
        return receipt if (receipt.size, receipt.url) == (size, self.provider.settings.url) else None

    def _receipt_path(self, piece: Piece) -> Path:
        return self.bookkeeping / f"{piece.file_name}.receipt"


def _commit(draft: Path, path: Path) -> None:
    flush(draft)
    draft.replace(path)
