"""What the engine needs of its devices. A laboratory's own driver is written against this."""

from autotune.devices.errors import (
    BadReading,
    Compliance,
    DeviceError,
    InstrumentError,
    LinkError,
    MotionError,
    WrongInstrument,
)
from autotune.devices.instruments import (
    Analyser,
    Instrument,
    MotionController,
    PowerMeter,
    SwitchDriver,
    TemperatureMonitor,
)
from autotune.devices.link import Dialect, Link
from autotune.devices.roles import (
    Axis,
    AxisSpec,
    BiasBridge,
    BiasSupply,
    DcReading,
    Detector,
    PowerDetector,
    Source,
    Switch,
    Thermometer,
    Voltmeter,
)

__all__ = [
    "Analyser",
    "Axis",
    "AxisSpec",
    "BadReading",
    "BiasBridge",
    "BiasSupply",
    "Compliance",
    "DcReading",
    "Detector",
    "DeviceError",
    "Dialect",
    "Instrument",
    "InstrumentError",
    "Link",
    "LinkError",
    "MotionController",
    "MotionError",
    "PowerDetector",
    "PowerMeter",
    "Source",
    "Switch",
    "SwitchDriver",
    "TemperatureMonitor",
    "Thermometer",
    "Voltmeter",
    "WrongInstrument",
]
