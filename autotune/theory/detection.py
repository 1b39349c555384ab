"""The inputs that only heterodyne or audio detection has (section 5)."""

import math
from statistics import fmean

from autotune.theory.ledger import Ledger
from autotune.theory.readings import Readings
from autotune.theory.stated import Stated

ENVELOPE = "The envelope that the element follows"


def add_detection(ledger: Ledger, r: Readings, stated: Stated) -> dict[str, float]:
    """Returns how far R1, R2 and R3 would rise in the on half, if the element followed at once."""
    if stated.receiver_crosstalk:
        # A steady part is nulled with the rest. This allows for all of it in the smallest level.
        size = stated.receiver_crosstalk / math.sqrt(abs(fmean(r.w3.ratios)))
        ledger.any_phase("receivers", "Receiver crosstalk", 0.0, size, ledger.point)
    if stated.envelope_ohm is None:
        return {}
    # The bias holds the mean resistance, and the RF meets that of the on half.
    ledger.limit("envelope", ENVELOPE, *stated.envelope_share, stated.element)
    return dict(zip(("r1", "r2", "r3"), map(stated.envelope_ohm, r.resistances_ohm), strict=True))
