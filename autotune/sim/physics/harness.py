"""Where each mount is, and how its bias leads reach the bias."""

from collections.abc import Collection, Mapping

from autotune.sim.physics.mounts import Barretter, Mount

UNPLUG = "unplug"


class Harness:
    """With a changer, a mount is plugged in by hand, behind a relay, or else wired for good.

    Without one, the leads of a mount that is not named in `by_hand` come and go with it.
    """

    def __init__(
        self,
        mounts: Mapping[str, Mount],
        by_hand: Collection[str],
        has_changer: bool,
        relays: Mapping[str, str] | None,
    ) -> None:
        """Unless `relays` says otherwise, mounts that would else share the bias get one each."""
        self._mounts, self._has_changer = mounts, has_changer
        self.by_hand = frozenset(by_hand)
        self.absent = set(by_hand) if has_changer else set()
        """Mounts that are not on their changer port."""
        self._plugged: set[str] = set()
        self._pulled = False
        self._fixed = [
            name
            for name, mount in mounts.items()
            if has_changer
            and name not in by_hand
            and (not mount.behind_adaptor or name in (relays or ()))
        ]
        if relays is None:
            relays = {name: f"bias:{name}" for name in self._fixed if len(self._fixed) > 1}
        self.relays = relays
        """The switch that each mount is behind."""

    def relay(self, name: str) -> str | None:
        if name in self.relays or name in self.by_hand:
            return self.relays.get(name)
        return self.relays.get(self._mounts[name].behind_adaptor or "")

    def fit(self, name: str, sharing: Collection[str]) -> None:
        """The operator puts a mount on its port, in place of any that is `sharing` that port.

        Its leads are plugged in, and other mounts' leads stay where they are.
        """
        self._pulled = False
        element = self._mounts[name].barretter
        twins = {other for other, mount in self._mounts.items() if mount.barretter is element}
        self._plugged = (self._plugged - twins) | ({name} & self.by_hand)
        if self._has_changer and twins & self.by_hand:
            self.absent = self.absent.union(twins, sharing) - {name}

    def unplug(self) -> None:
        self._plugged.clear()
        self._pulled = True

    def wired(self, connected: str | None, switches: Mapping[str, bool]) -> list[Barretter]:
        names = [*self._fixed, *sorted(self._plugged)]
        if not self._has_changer and not self._pulled:
            names += [n for n in self._mounts if n == connected and n not in self.by_hand]
        names = [n for n in names if n not in self.relays or switches.get(self.relays[n])]
        elements = dict.fromkeys(self._mounts[name].barretter for name in names)
        return [element for element in elements if element.conducts]
