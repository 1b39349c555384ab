"""Every check's stable name, and what an operator should try when it fails.

The names are stored in journals and results, so none is ever changed or used again.
"""

from enum import StrEnum
from typing import Self


class Check(StrEnum):
    advice: str

    def __new__(cls, name: str, advice: str) -> Self:
        member = str.__new__(cls, name)
        member._value_, member.advice = name, advice
        return member

    ALIGNMENT_SET_UP = (
        "alignment-set-up",
        "Check the alignment set-up's connections, its changer port and the auxiliary switch.",
    )
    MOUNT_CONNECTED = (
        "mount-connected",
        "Check that this mount is on the port that the bench file gives, with its own bias leads.",
    )
    ADAPTOR_FITTED = (
        "adaptor-fitted",
        "Check that the adaptor is on or off as asked and is tight, and the changer's port.",
    )
    SHORT_CONNECTED = (
        "short-connected",
        "Check that this short is on the port that the bench file gives.",
    )
    SHORT_TRAVEL = (
        "short-travel",
        "Check the sliding short's coupling to its motor, its step and the guide's width.",
    )
    LOAD_CONNECTED = (
        "load-connected",
        "Check that the matched load is on the port that the bench file gives.",
    )
    BIAS_OPEN = (
        "bias-open",
        "Unplug every other mount's bias leads, or check their relays.",
    )
    BARRETTER_OPEN = (
        "barretter-open",
        "Check the bias leads, and measure the element with an ohmmeter at under 1 mA.",
    )
    BARRETTER_IDENTITY = (
        "barretter-identity",
        "Check [barretter] against the element's data sheet, and a bridge's resistors and relays.",
    )
    BARRETTER_CEILING = (
        "barretter-ceiling",
        "Choose a lower R3, or raise barretter.ceiling_mw if that leaves it well below burn-out.",
    )
    BIAS_HOLDING = (
        "bias-holding",
        "Check the bias leads for a poor contact, and the source for an unsteady level.",
    )
    DETECTOR_RATING = (
        "detector-rating",
        "Lower barretter.rf_mw, or set the detector's rating_mw from its data sheet.",
    )
    LEVEL_BUDGET = (
        "level-budget",
        "Check the source, its cable and the detector's keys; only then set source.feed_loss_db.",
    )
    LEVEL_STEADY = (
        "level-steady",
        "Let the source warm up, and check its levelling and its cable.",
    )
    ROOM = (
        "room",
        "Bring the room back within supervision.room_celsius.",
    )
    AUXILIARY_SWITCH = (
        "auxiliary-switch",
        "Check the auxiliary arm's switch, its channel, its coil supply, and detector_3's keys.",
    )
    NULL_SWITCH = (
        "null-switch",
        "Check the null detector's switch, its channel and its cable, and couplers.null_db.",
    )
    LEAKAGE = (
        "leakage",
        "Tighten the flanges near the source, and shield or move the null detector and its cable.",
    )
    CONVERGENCE = (
        "convergence",
        "Check that the tuner's axes are the right ones and move freely, then characterise it.",
    )
    NULL_HOLDS = (
        "null-holds",
        "Look for a loose flange, a slipping axis, or a draught on the auxiliary arm's cable.",
    )
    TUNING_FRESH = (
        "tuning-fresh",
        "Make the connections sooner, or plan fewer frequencies at a time.",
    )
    SHORTS_AGREE = (
        "shorts-agree",
        "Clean the shorts' flanges, and check their reflections and port losses in the bench file.",
    )
    ADAPTOR_PASSIVE = (
        "adaptor-passive",
        "Check that the ports of the mount with and without its adaptor are not swapped.",
    )
    PASSIVITY = (
        "passivity",
        "Check the mount's port loss and leads in the bench file, and that it is a barretter.",
    )


def advice_for(name: str | None) -> str | None:
    """None for a name that this release does not know."""
    return next((check.advice for check in Check if check == name), None)
