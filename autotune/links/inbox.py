"""Text from an instrument, cut into lines."""

from collections.abc import Callable

# Far longer than any reply. It bounds what an instrument that babbles can cost in memory.
_LONGEST_LINE = 1 << 20


class Inbox:
    """What has come over one connection and has not been read. Faults are `ConnectionError`s."""

    def __init__(self, skip: Callable[[str], bool]) -> None:
        self.skip = skip
        self.unread = ""

    def add(self, text: str) -> None:
        self.unread += text
        if len(self.unread) > _LONGEST_LINE:
            raise ConnectionError("the reply has no end")

    def pop(self) -> str | None:
        """Take the next whole line that is not to be skipped, if there is one."""
        while "\n" in self.unread:
            line, _, self.unread = self.unread.partition("\n")
            line = line.removesuffix("\r")
            if not self.skip(line):
                return line
        return None

    def refuse_stray_lines(self) -> None:
        if (line := self.pop()) is not None:
            raise ConnectionError(f"out of step: {line[:80]!r} is one line too many")
