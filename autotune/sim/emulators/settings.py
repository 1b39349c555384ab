"""The kinds of value that a SCPI instrument lets a client set and query."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from autotune.sim.emulators.syntax import Arguments, Refused, only, quantity, short_form, spellings

T = TypeVar("T")


class Setting(ABC, Generic[T]):
    def __init__(self, default: T) -> None:
        self.default = self.value = default

    @abstractmethod
    def set(self, arguments: Arguments) -> None: ...

    @abstractmethod
    def show(self) -> str: ...


class Flag(Setting[bool]):
    def set(self, arguments: Arguments) -> None:
        word = only(arguments)
        if word not in ("ON", "OFF", "1", "0"):
            raise Refused(-224)
        self.value = word in ("ON", "1")

    def show(self) -> str:
        return str(int(self.value))


class Number(Setting[float]):
    def __init__(
        self, default: float, low: float, high: float, unit: str = "", *, clips: bool = False
    ) -> None:
        """With `clips`, a value out of range is an error and yet sets the nearest limit."""
        super().__init__(default)
        self.low, self.high, self._unit, self._clips = low, high, unit, clips

    def set(self, arguments: Arguments) -> None:
        text = only(arguments)
        named = {"MIN": self.low, "MAX": self.high, "DEF": self.default}.get(text[:3])
        value = quantity(text, self._unit) if named is None else named
        nearest = min(max(value, self.low), self.high)
        if nearest == value or self._clips:
            self.value = nearest
        if nearest != value:
            raise Refused(-222)

    def show(self) -> str:
        return f"{self.value:+.12E}"


class Count(Number):
    def show(self) -> str:
        return f"{round(self.value):+d}"


class Choice(Setting[str]):
    """One of several words, the first by default. The value is its short form."""

    def __init__(self, *words: str, quoted: bool = False) -> None:
        super().__init__(short_form(words[0]))
        self._words, self._quoted = words, quoted

    def set(self, arguments: Arguments) -> None:
        self.value = choose(only(arguments), self._words)

    def show(self) -> str:
        return f'"{self.value}"' if self._quoted else self.value


def choose(text: str, words: tuple[str, ...]) -> str:
    for word in words:
        if spellings(word).fullmatch(text):
            return short_form(word)
    raise Refused(-224)
