"""What the engine counts on from each role, as tests that any driver can be put through.

Inherit from a contract in a class whose name begins with `Test`, and give it the fixtures that its
docstring names. Each fixture hands over a device that is connected, and not yet prepared. The tests
use nothing but the role's own methods, so they run against an emulator or the instrument itself.
Those that need to know what really happened are skipped unless you give the fixture that tells.
"""

import pytest

pytest.register_assert_rewrite(*(f"{__name__}.{part}" for part in ("bias", "mechanics", "radio")))

from autotune.testing.contracts.bias import (  # noqa: E402
    BiasBridgeContract,
    BiasSupplyContract,
    VoltmeterContract,
)
from autotune.testing.contracts.mechanics import (  # noqa: E402
    AxisContract,
    InstrumentContract,
    SwitchContract,
    ThermometerContract,
    TunerContract,
)
from autotune.testing.contracts.radio import (  # noqa: E402
    DetectorContract,
    PowerDetectorContract,
    ReceiverContract,
    SourceContract,
)

__all__ = [
    "AxisContract",
    "BiasBridgeContract",
    "BiasSupplyContract",
    "DetectorContract",
    "InstrumentContract",
    "PowerDetectorContract",
    "ReceiverContract",
    "SourceContract",
    "SwitchContract",
    "ThermometerContract",
    "TunerContract",
    "VoltmeterContract",
]
