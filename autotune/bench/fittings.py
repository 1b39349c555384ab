"""Where the operator has put things, and so when the operator is needed again. No I/O."""

from autotune.bench.schema import BenchFile

UNPLUG = "unplug"
"""The request to take bias leads off, which connects nothing."""


class Fittings:
    """A mount that is not `by_hand` is taken to be in its place until it is moved or doubted."""

    def __init__(self, file: BenchFile) -> None:
        self._file = file
        self._on_port: dict[float | None, str] = {}
        """What the operator last put on each of the changer's ports, or on the test port."""
        fixed = {n: m for n, m in file.mounts.items() if file.changer and not m.by_hand}
        self._displaced: set[str] = set()
        """Mounts that are not `by_hand`, but have been taken off their port or unplugged."""
        self._plugged = {file.element(n) for n in fixed if not file.bias_switch(n)}
        """Elements that may be across the bias with every relay open."""
        self._miscounted = False

    def needs_hands(self, name: str) -> bool:
        mount = self._file.mounts.get(name)
        if self._file.changer is None or (mount and mount.by_hand):
            return self._on_port.get(self._port(name)) != name
        return name in self._displaced

    def on_port_of(self, name: str) -> str | None:
        return self._on_port.get(self._port(name))

    def in_the_way(self, name: str) -> list[str]:
        """The other elements whose bias leads must come off before this mount's go on."""
        if name not in self._file.mounts:
            return []
        return sorted(self._plugged - {self._file.element(name)})

    def may_be_plugged(self) -> bool:
        """Whether any mount's leads go on and off by hand, and not through a relay."""
        return any(not self._file.bias_switch(name) for name in self._file.mounts)

    def needs_proof(self, name: str) -> bool:
        """Whether the bias must be proved open before this mount is put across it.

        A supply finds two elements at 50 mV and harms neither, so there an operator who moves one
        pair of leads from mount to mount is trusted until that is seen to go wrong.
        """
        file, others = self._file, self.in_the_way(name)
        if name not in file.mounts:
            return False
        if file.bias.resistors:
            several = len({file.element(each) for each in file.mounts}) > 1
            # If it is plugged in already the bias cannot be open. Warming it shows if it is alone.
            return several and self._plugged != {file.element(name)}
        wired = file.changer and any(not file.mounts[each].by_hand for each in others)
        return bool(others and (wired or self._miscounted))

    def unplugged(self) -> None:
        """The bias has been proved open."""
        for name in self._file.mounts:
            if self._file.element(name) in self._plugged:
                self._take_away(name)
        self._plugged, self._miscounted = set(), False

    def fitted(self, name: str) -> None:
        """The operator has connected it, and a mount's leads with it."""
        file = self._file
        if name in file.mounts:
            element = file.element(name)
            for twin in (n for n in file.mounts if file.element(n) == element):
                self._take_away(twin)
            self._plugged = set() if file.bias_switch(name) else {element}
        self._displaced.discard(name)
        self._on_port[self._port(name)] = name

    def doubt(self, name: str, *, leads: bool) -> None:
        """It was not found where it was thought to be; with `leads`, not alone across the bias."""
        file = self._file
        by_hand = {file.element(n) for n, m in file.mounts.items() if m.by_hand or not file.changer}
        mount = name in file.mounts
        if not file.changer or (mount and by_hand and self._may_be_moved(name, by_hand)):
            self._take_away(name)
        if mount and leads:
            self._plugged |= {element for element in by_hand if not file.bias_switch(element)}
            self._miscounted = True

    def _may_be_moved(self, name: str, by_hand: set[str]) -> bool:
        return self._file.element(name) in by_hand or not self._file.bias_switch(name)

    def _take_away(self, name: str) -> None:
        self._on_port = {port: each for port, each in self._on_port.items() if each != name}
        self._displaced.add(name)

    def _port(self, name: str) -> float | None:
        mount = self._file.mounts.get(name)
        return mount.port if mount and self._file.changer else None
