"""A provider's token comes from the environment, and goes to the provider alone."""

import logging
import os
import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import quote_plus, urlsplit

from models.errors import SettingsError

LOOPBACK = ("localhost", "127.0.0.1", "::1")
TOKEN_IN_URL = re.compile(r"(securityToken|apikey)=[^&\s\"']+")


@dataclass(frozen=True)
class Token:
    variable: str = ""
    secret: str = field(default="", repr=False)

    @classmethod
    def from_environment(cls, variables: tuple[str, ...]) -> Self:
        """The first of the variables that is set."""
        tokens = (cls(variable, os.environ.get(variable, "").strip()) for variable in variables)
        return next(filter(None, tokens), cls())

    def __bool__(self) -> bool:
        return bool(self.secret)

    def hide(self, text: str) -> str:
        return text.replace(self.secret, "***").replace(quote_plus(self.secret), "***") if self else text

    def check_fit_for(self, address: str) -> None:
        if not self:
            return
        if not re.fullmatch(r"[!-~]+", self.secret):
            raise SettingsError(
                f"{self.variable} holds a space or a strange character. Copy the token again."
            )
        parts = urlsplit(address)
        if parts.scheme != "https" and parts.hostname not in LOOPBACK:
            raise SettingsError(f"the token in {self.variable} would travel unencrypted. Use an https url.")


def _hide_in_record(record: logging.LogRecord) -> bool:
    hidden, count = TOKEN_IN_URL.subn(r"\1=***", record.getMessage())
    if count:
        record.msg, record.args = hidden, ()
    return True


def hide_tokens_in_logs() -> None:
    """httpx logs the address of every request, and httpcore that of every redirect."""
    for name in ("httpx", "httpcore.http11"):
        logging.getLogger(name).addFilter(_hide_in_record)
