"""A message that says how far long work has come, so that a terminal can draw it as a bar."""


class Progress(str):
    done: int
    total: int

    def __new__(cls, what: str, done: int, total: int) -> "Progress":
        message = super().__new__(cls, f"{what}: {done:,} of {total:,}")
        message.done, message.total = done, total
        return message
