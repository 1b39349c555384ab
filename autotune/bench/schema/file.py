"""The whole file."""

from collections.abc import Iterator
from typing import Literal

from autotune.bench.schema.base import Detection, Section, Topology, TunerName
from autotune.bench.schema.characterised import Characterised
from autotune.bench.schema.circuit import Couplers, Guide, Loops, TunerEntry
from autotune.bench.schema.instruments import (
    AxisEntry,
    BiasEntry,
    DetectorEntry,
    InstrumentEntry,
    NullDetectorEntry,
    SourceEntry,
    SwitchEntry,
    Switches,
    ThermometerEntry,
)
from autotune.bench.schema.port import (
    ChangerEntry,
    Connected,
    Connections,
    LoadEntry,
    MountEntry,
    ShortEntry,
    SlidingShortEntry,
)
from autotune.bench.schema.safety import Barretter, Supervision


class BenchFile(Section):
    format: Literal[1, 2]
    name: str = "bench"
    laboratory: str = ""
    simulated: bool = False
    topology: Topology = "figure6"
    visa_backend: str = "@py"
    guide: Guide = Guide()
    couplers: Couplers = Couplers()
    instruments: dict[str, InstrumentEntry]
    source: SourceEntry
    detector_3: DetectorEntry
    detector_4: DetectorEntry | None = None
    null_detector_3: NullDetectorEntry | None = None
    """A receiver or a lock-in needs none, nor its coupler and switch."""
    null_detector_x: NullDetectorEntry | None = None
    bias: BiasEntry
    switches: Switches
    tuners: dict[TunerName, TunerEntry]
    attenuator: AxisEntry
    phase_shifter: AxisEntry
    changer: ChangerEntry | None = None
    connections: Connections = Connections()
    sliding_short: SlidingShortEntry
    reference_short: ShortEntry
    quarter_wave_short: ShortEntry | None = None
    matched_load: LoadEntry
    mounts: dict[str, MountEntry]
    barretter: Barretter = Barretter()
    thermometer: ThermometerEntry | None = None
    supervision: Supervision = Supervision()
    loops: Loops = Loops()
    characterised: Characterised | None = None

    def axes(self) -> Iterator[tuple[str, AxisEntry]]:
        """Every axis, by the name that the engine and the simulator know it by."""
        for name, tuner in self.tuners.items():
            yield f"{name}.carriage", tuner.carriage
            yield f"{name}.probe", tuner.probe
            if tuner.high_probe:
                yield f"{name}.high_probe", tuner.high_probe
        yield "sliding_short", self.sliding_short.axis
        yield "attenuator", self.attenuator
        yield "phase_shifter", self.phase_shifter
        if self.changer and self.changer.axis:
            yield "changer", self.changer.axis

    @property
    def has_alignment(self) -> bool:
        """Whether there are T_z, T_u and T_v to align. A bench may have T_x and T_y alone."""
        return "T_v" in self.tuners

    @property
    def reads_in_motion(self) -> bool:
        """A receiver reads a turning wave low, and a lock-in reads only the end of its time."""
        return self.detection == "power" and not self.sliding_short.stop_to_read

    @property
    def detection(self) -> Detection:
        """Which of section 5's three ways the bench uses."""
        if self.detector_3.receiver:
            return "heterodyne"
        return "audio" if self.detector_3.volts_per_w else "power"

    def element(self, mount: str) -> str:
        """Names the barretter, which a mount shares with itself behind an adaptor."""
        return self.mounts[mount].behind_adaptor or mount

    def bias_switch(self, mount: str) -> SwitchEntry | None:
        """Behind an adaptor, a mount keeps its own leads and their relay."""
        entry = self.mounts[mount]
        return entry.bias_switch or (
            None if entry.by_hand else self.mounts[self.element(mount)].bias_switch
        )

    def has_twin(self, mount: str) -> bool:
        """Whether another entry is the same mount, with or without an adaptor."""
        behind = [entry.behind_adaptor for entry in self.mounts.values()]
        return mount in behind or self.mounts[mount].behind_adaptor is not None

    def standards(self) -> dict[str, Connected]:
        """The shorts and the load. No mount may take their names, or the name `alignment`."""
        found = {
            "sliding_short": self.sliding_short,
            "reference_short": self.reference_short,
            "quarter_wave_short": self.quarter_wave_short,
            "matched_load": self.matched_load,
        }
        return {name: entry for name, entry in found.items() if entry}
