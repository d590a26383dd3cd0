"""Wattlake: from a planner's raw files to versioned answers that anyone can query and trace.

These names are the whole public Python API. They load on first use, so that a command can take Ctrl-C at once.
"""

__all__ = ["Answer", "RunResult", "WattlakeError", "connect", "run", "solve"]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wattlake.answer import Answer
    from wattlake.api import RunResult, WattlakeError, connect, run, solve
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'wattlake' has no attribute {name!r}")
        import wattlake.api

        return getattr(wattlake.api, name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
