"""Reads a provider's API token from the environment, and keeps it out of logs and messages."""

import logging
import os
import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import quote_plus, urlsplit

from models.common.errors import SettingsError

LOOPBACK = ("localhost", "127.0.0.1", "::1")
# These log the address of every request, of every redirect, and the text of every reply.
TALKATIVE_LOGGERS = ("httpx", "httpcore.http11", "ecmwf.datastores.processing")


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

    def hide_in_logs(self) -> None:
        for name in TALKATIVE_LOGGERS if self else ():
            logging.getLogger(name).addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self.hide(record.getMessage()), ()
        return True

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
