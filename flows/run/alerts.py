"""Tells a person who is not watching that a run failed, that data is stale, or that a rule was broken."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from flows.project.load import project_path
from tasks.support.failures import describe

ADDRESSES = "WATTLAKE_ALERT_URL"


def send_alert(project: str, subject: str, body: str) -> list[str]:
    """Send to each address in the environment. Gives a warning for each that fails, without it: it holds secrets."""
    warnings = []
    for number, address in enumerate(os.environ.get(ADDRESSES, "").split(), 1):
        try:
            # In a thread with an event loop, as in Jupyter, Prefect would only return a coroutine.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(_notify, address, f"Wattlake, {project}: {subject}", body).result()
        except Exception as error:
            warnings.append(
                f"no alert could be sent to address {number} of {ADDRESSES} ({type(error).__name__}). "
                "Check the address, and that its server is up."
            )
    return warnings


def _notify(address: str, subject: str, body: str) -> None:
    from prefect.blocks.notifications import AppriseNotificationBlock, CustomWebhookNotificationBlock
    from pydantic import SecretStr

    if address.startswith(("http://", "https://")):
        block = CustomWebhookNotificationBlock(
            name="wattlake", url=address, json_data={"text": "{{body}}"}, headers=None, cookies=None
        )
        block.notify(f"{subject}\n{body}")
    else:
        service = AppriseNotificationBlock(url=SecretStr(address), notify_type="failure")
        with service.raise_on_failure():
            service.notify(body, subject)


@contextmanager
def alerting_if_it_cannot_start(
    project: str | Path | None, subject: str = "the run could not start"
) -> Iterator[None]:
    """For what goes wrong before there is a run to record it, such as a mistake in the project file."""
    try:
        yield
    except Exception as error:
        if isinstance(project, str | Path):
            send_alert(project_path(project).resolve().parent.name, subject, describe(error))
        raise
