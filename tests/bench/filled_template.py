"""The bench file that `autotune init` writes, with its addresses filled in."""

import itertools
import re
import tomllib

import tomli_w

from autotune.bench import starter

TEMPLATE = starter.bench_text(starter.Kind())


def filled(text=TEMPLATE):
    numbers = itertools.count()
    return "simulated = true\n" + re.sub('"FILL-IN.*"', lambda _: f'"memory:{next(numbers)}"', text)


def edited(changes):
    """The filled template with values set by dotted key. None deletes a key."""
    data = tomllib.loads(filled())
    for key, value in changes.items():
        *path, last = key.split(".")
        table = data
        for name in path:
            table = table.setdefault(name, {})
        if value is None:
            del table[last]
        else:
            table[last] = value
    return tomli_w.dumps(data)
