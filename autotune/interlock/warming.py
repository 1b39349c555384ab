"""Bringing an element up from cold with the RF off, at the least power that shows what it is."""

import contextlib
import itertools
import math

from autotune.bench.schema import Barretter, BenchFile
from autotune.devices import BiasBridge, BiasSupply, DcReading, InstrumentError
from autotune.interlock import element
from autotune.interlock.errors import BarretterOpen, WrongBarretter
from autotune.interlock.holding import COLD_VOLTS, Holder, read_element
from autotune.interlock.offsets import Offsets, Reversal
from autotune.record.checks import Check

_COLD_TOLERANCE = 0.2
"""Ten times the spread within a type, and well short of the halving by two in parallel."""
_WARM_TOLERANCE = 0.08
"""Of the resistance at a given power, for elements that take within 12 % of the nominal power."""
_SHARES = (0.1, 0.3, 0.6, 0.9)
"""Of the power that the wanted resistance takes. Each step is made by the law as fitted so far."""
_LOOSE = 3.0
"""A supply measures the resistance, so it can follow an element that is so much further off."""
_LARGEST_OFFSET_VOLTS = 0.02
"""Over ten times any source-meter's data sheet."""


async def warmed(bias: BiasSupply | BiasBridge, file: BenchFile, resistance_ohm: float) -> Holder:
    if isinstance(bias, BiasSupply):
        holder = await _by_supply(bias, file.barretter, resistance_ohm)
    else:
        holder = await _by_bridge(bias, file, resistance_ohm)
    await holder.hold(resistance_ohm)
    return holder


async def is_open(bias: BiasSupply | BiasBridge, file: BenchFile) -> bool:
    """Whether nothing is across the bias, found at the least power there is. Leaves it off."""
    if isinstance(bias, BiasSupply):
        await bias.set_volts(COLD_VOLTS)
    else:
        await balance_at_least(bias, file)
    try:
        await read_element(bias, file.barretter)
    except BarretterOpen:
        found_open = True
    else:
        found_open = False
    await bias.off()
    return found_open


async def balance_at_least(bridge: BiasBridge, file: BenchFile) -> None:
    await _balance(bridge, _ladder(bridge, file, math.inf)[0])


async def _by_supply(supply: BiasSupply, nominal: Barretter, resistance_ohm: float) -> Holder:
    async def at(volts: float) -> DcReading:
        await supply.set_volts(volts)
        return await read_element(supply, nominal)

    reversible = getattr(supply, "reversible", False)
    readings = [await at(COLD_VOLTS)]
    cold_mw, cold_ohm = _power_and_resistance(readings[0])
    _check(nominal, cold_mw, cold_ohm, _COLD_TOLERANCE)
    cold = None
    if reversible:
        # A sister model, or a protective diode in the leads, may not let it reverse after all.
        with contextlib.suppress(InstrumentError, BarretterOpen):
            cold = Reversal.of([readings[0], await at(-COLD_VOLTS), await at(COLD_VOLTS)])
    if cold and cold.reversed:
        # At 50 mV the offsets are per cents, and would bend the law.
        ends = (cold.forward, cold.backward)
        cold_ohm = (ends[0].volts - ends[1].volts) / (ends[0].amps - ends[1].amps)

    warming = [(cold_mw, cold_ohm)]
    law, volts = nominal.model_copy(update={"cold_ohm": cold_ohm}), COLD_VOLTS
    for share in _SHARES:
        power_mw = share * min(law.power_mw(resistance_ohm), nominal.power_mw(resistance_ohm))
        volts = math.sqrt(power_mw / 1e3 * law.resistance_ohm(power_mw))
        readings.append(await at(volts))
        warming.append(_power_and_resistance(readings[-1]))
        _check(nominal, *warming[-1], _LOOSE * _WARM_TOLERANCE)
        rise_ohm = warming[-1][1] - cold_ohm
        if rise_ohm <= 0:
            message = "the element's resistance does not rise with power: it is no barretter"
            raise WrongBarretter(message, Check.BARRETTER_IDENTITY)
        law = law.model_copy(update={"factor": rise_ohm / warming[-1][0] ** law.exponent})

    offsets = None
    if cold and cold.reversed:
        hot = Reversal.of([readings[-1], await at(-volts), await at(volts)])
        ohm = warming[-1][1]
        slope = element.fitted(nominal, warming).exponent * (ohm - cold_ohm) / ohm
        found = Offsets.found(cold, hot, slope)
        if max(abs(found.volts), abs(found.amps) * ohm) < _LARGEST_OFFSET_VOLTS:
            offsets = found
            warming[1:] = [_power_and_resistance(found.removed(each)) for each in readings[1:]]
    return Holder(supply, element.fitted(nominal, warming), offsets)


async def _by_bridge(bridge: BiasBridge, file: BenchFile, resistance_ohm: float) -> Holder:
    """A bridge drives whatever it finds to its resistor's value, so it begins with the least."""
    nominal, warming = file.barretter, []
    for resistors in _ladder(bridge, file, resistance_ohm):
        await _balance(bridge, resistors)
        reading, ohm = await read_element(bridge, nominal), _in_parallel(resistors)
        power_mw = reading.volts * reading.amps * 1e3
        _check(nominal, power_mw, max(ohm, nominal.cold_ohm), _WARM_TOLERANCE)
        if len(resistors) == 1 and power_mw > 0:
            warming.append((power_mw, ohm))
    return Holder(bridge, element.fitted(nominal, warming))


def _ladder(bridge: BiasBridge, file: BenchFile, top_ohm: float) -> list[tuple[float, ...]]:
    """Sets of resistors by rising value. In parallel they reach below the cold resistance.

    There the right element takes no power, while a smaller one, or two in parallel, takes a little.
    """
    ohms = sorted(resistor.ohm for resistor in file.bias.resistors)
    rungs: list[tuple[float, ...]] = [(ohm,) for ohm in ohms if ohm <= top_ohm]
    if hasattr(bridge, "balance_in_parallel") and len(ohms) > 1:
        pairs = sorted(itertools.combinations(ohms, 2), key=_in_parallel)
        below = [pair for pair in pairs if _in_parallel(pair) < ohms[0]]
        rungs[:0] = dict.fromkeys([tuple(ohms), below[0], below[len(below) // 2], below[-1]])
    return rungs


async def _balance(bridge: BiasBridge, resistors: tuple[float, ...]) -> None:
    if len(resistors) > 1 and hasattr(bridge, "balance_in_parallel"):
        await bridge.balance_in_parallel(resistors)
    else:
        await bridge.balance_at(resistors[0])


def _in_parallel(ohms: tuple[float, ...]) -> float:
    return ohms[0] if len(ohms) == 1 else 1 / sum(1 / ohm for ohm in ohms)


def _power_and_resistance(reading: DcReading) -> tuple[float, float]:
    return reading.volts * reading.amps * 1e3, reading.volts / reading.amps


def _check(nominal: Barretter, power_mw: float, ohm: float, tolerance: float) -> None:
    expected_ohm = nominal.resistance_ohm(power_mw)
    if abs(ohm / expected_ohm - 1) > tolerance:
        raise WrongBarretter(
            f"what is across the bias takes {power_mw:.2g} mW, at which the bench file's barretter "
            f"has {expected_ohm:.0f} Ω and not {ohm:.0f} Ω: it is another kind of element, or "
            "more than one",
            Check.BARRETTER_IDENTITY,
        )
