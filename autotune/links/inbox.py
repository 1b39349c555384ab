"""Text from an instrument, cut into lines."""

from autotune.devices.link import Dialect

# Far longer than any reply. It bounds what an instrument that babbles can cost in memory.
_LONGEST_LINE = 1 << 20


class Inbox:
    """What has come over one connection and has not been read. Faults are `ConnectionError`s."""

    def __init__(self, dialect: Dialect) -> None:
        self._is_chatter, self._end = dialect.is_chatter, dialect.read_termination
        self.unread = ""

    def add(self, text: str) -> None:
        self.unread += text
        if len(self.unread) > _LONGEST_LINE:
            raise ConnectionError("the reply has no end")

    def pop(self, skip: str | None = None) -> str | None:
        """Take the next whole line that is neither chatter nor `skip`, if there is one."""
        while self._end in self.unread:
            line, _, self.unread = self.unread.partition(self._end)
            line = line.removesuffix("\r")
            if line != skip and not self._is_chatter(line):
                return line
        # What an instrument says unasked need not be followed by its prompt.
        whole = self._end.strip() and self.unread.rstrip(" ")[-1:] in "\r\n"
        if whole and self._is_chatter(self.unread):
            self.unread = ""
        return None
