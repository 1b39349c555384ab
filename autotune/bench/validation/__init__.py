"""What the schema cannot see: entries that are each well formed, but do not make a bench."""

from collections.abc import Iterator

from autotune.bench.validation import addresses, detection, mounts, ranges, roles, tuners
from autotune.bench.validation.draft import Draft
from autotune.inputs.mistakes import Mistake

__all__ = ["Draft", "cross_check"]


def cross_check(draft: Draft) -> Iterator[Mistake]:
    """Every mistake that the sound parts of the file show."""
    for topic in (addresses, roles, detection, ranges, tuners, mounts):
        yield from topic.check(draft)
