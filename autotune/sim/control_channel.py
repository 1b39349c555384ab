"""The served simulator's own channel: faults, the operator's hands, and a look at the bench.

It is no instrument, and the bench file does not lead the engine to it.
"""

import json
from dataclasses import replace

from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.sim.faults import CAMPAIGNS, Injector, parse_fault
from autotune.sim.physics.harness import UNPLUG
from autotune.sim.physics.world import World


class ControlChannel:
    """Takes `fault SPEC`, `connect NAME` and `state`. A refusal begins with `error: `."""

    terminator = "\n"
    serial = False

    def __init__(self, world: World, injector: Injector) -> None:
        self._world, self._injector = world, injector

    async def handle(self, line: str) -> list[str]:
        # A mount's name may hold any letter, and the wire carries only ASCII.
        request = line.encode("ascii", "replace").decode("unicode_escape", "replace")
        verb, _, rest = request.strip().partition(" ")
        try:
            reply = self._act(verb, rest.strip())
        except BadInput as error:
            reply = f"error: {error}"
        return [reply.encode("ascii", "backslashreplace").decode()]

    def reboot(self) -> None:
        """The channel has no state of its own."""

    def _act(self, verb: str, rest: str) -> str:
        world = self._world
        now = world.advance()
        if verb == "fault" and rest in CAMPAIGNS:
            self._injector.follow(rest)
            return rest
        if verb == "fault":
            fault = parse_fault(rest)
            return str(self._injector.schedule(replace(fault, at_s=now + fault.at_s)))
        if verb == "connect":
            choices = [*world.changer.ports, UNPLUG]
            if rest not in choices:
                raise BadInput(f"there is no {rest!r}. {suggestion(rest, choices)}")
            by_hand = world.harness.by_hand and (rest in world.mounts or rest == UNPLUG)
            if world.has_changer and not by_hand:
                raise BadInput("this bench has a changer")
            world.by_operator(rest)
            return "unplugged" if rest == UNPLUG else f"connected {rest}"
        if verb == "state":
            state = {
                "safe": world.safe,
                "rf_on": world.rf_on,
                "bias_on": world.biased,
                "connected": world.changer.connected,
                "burnt": [name for name, mount in world.mounts.items() if mount.barretter.burnt],
                "travelled": sum(motor.travelled for motor in world.motors.values()),
                "positions": {name: m.count * m.drive.step for name, m in world.motors.items()},
                "overtravelled": [name for name, m in world.motors.items() if m.overtravelled],
                "peak_w": world.peak_w,
            }
            return json.dumps(state)
        raise BadInput(f"unknown request {verb!r}: there are fault, connect and state")
