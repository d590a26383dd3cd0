"""A process that keeps the libraries loaded between refreshes, so that a saved file is answered in seconds."""

import asyncio
import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from models.common.processes import loading_libraries, module_command

# It is then replaced, so that nothing builds up over the years.
RUNS_PER_PROCESS = 20
STOP_LIMIT_S = 10


class WarmWorker:
    def __init__(self, project_file: Path, lake: str | None) -> None:
        self._command = module_command(__name__, str(project_file), lake or "")
        self._process: asyncio.subprocess.Process | None = None
        self._runs = 0

    async def start(self) -> asyncio.subprocess.Process:
        if self._process is None or self._process.returncode is not None:
            pipe = asyncio.subprocess.PIPE
            errors = None if os.environ.get("WATTLAKE_DEBUG") else asyncio.subprocess.DEVNULL
            self._process = await asyncio.create_subprocess_exec(
                *self._command, stdin=pipe, stdout=pipe, stderr=errors, limit=2**24, start_new_session=True
            )
            self._runs = 0
        return self._process

    async def refresh(self, settle_s: float) -> tuple[str, list[str]]:
        """Gives the state that the run ended in, and its summary."""
        process = await self.start()
        assert process.stdin and process.stdout
        process.stdin.write(f"{settle_s}\n".encode())
        answer = await process.stdout.readline()
        self._runs += 1
        if not answer or self._runs == RUNS_PER_PROCESS:
            await self.stop()
            await self.start()
        if not answer:
            return "Crashed", [
                "The refresh's process died, perhaps for lack of memory. Nothing published is lost."
            ]
        return json.loads(answer)

    async def stop(self) -> None:
        if process := self._process:
            with suppress(ProcessLookupError):
                process.terminate()
            with suppress(TimeoutError):
                await asyncio.wait_for(process.wait(), STOP_LIMIT_S)
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


def _serve(project_file: str, lake: str | None) -> None:
    """Answers until standard input closes, which it does however the parent ends."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    with loading_libraries():
        from flows.runtime.launch import load_ahead, run_project
        from flows.runtime.signals import stopping_on_signals
        from tasks.support.failures import describe

        load_ahead(project_file)
    with stopping_on_signals():
        for request in sys.stdin:
            try:
                summary = run_project(project_file, lake, settle_s=float(request))
                state = "Failed" if summary.problems else "Completed"
                lines = [*summary.lines(), *summary.failure().splitlines()]
            except Exception as error:
                state, lines = "Failed", describe(error).splitlines()
            print(json.dumps([state, lines]), file=answers, flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1], sys.argv[2] or None)
