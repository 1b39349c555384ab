import json
import shutil
import sqlite3
import tomllib
from contextlib import closing

import anyio
import pytest
import tomli_w

import autotune
from autotune.record.journal import Journal
from autotune.sim import Simulation
from tests.report.certificate.issued import issue


@pytest.fixture(scope="session")
def night(tmp_path_factory):
    """Two mounts at two frequencies, the second of them the check standard."""
    folder = tmp_path_factory.mktemp("night")
    plan = autotune.Plan([9.4e9, 9.5e9], ["M1", "M2"], check_standard="M2")
    anyio.run(
        lambda: autotune.run(Simulation(profile="quick", mounts=2), plan, folder, report=False)
    )
    return folder


@pytest.fixture(scope="session")
def plain(night, tmp_path_factory):
    return issue(night, tmp_path_factory.mktemp("plain"))


@pytest.fixture
def copy(night, tmp_path):
    return shutil.copytree(night, tmp_path / "run")


@pytest.fixture
def certified(copy, tmp_path):
    """Certifies M1 of the copy, under the least job file with these keys."""
    return lambda **keys: issue(copy, tmp_path, **{"mounts": ["M1"]} | keys)


@pytest.fixture
def alter(copy):
    """Changes the copy's journal: M1's second point, a table of the bench file, or a record."""

    def alter(point=None, bench=None, **records):
        with closing(Journal.open(copy)) as journal:
            tables = tomllib.loads(journal.setup().bench)
        for path, keys in (bench or {}).items():
            table = tables
            for step in path.split("."):
                table = table[step]
            table |= keys
        records["setup"] = records.get("setup", {}) | {"bench": tomli_w.dumps(tables)}
        with closing(sqlite3.connect(copy / "journal.sqlite")) as db, db:
            patch = "UPDATE {} SET body = json_patch(body, ?) WHERE {}"
            for key, fields in records.items():
                db.execute(patch.format("run", "key = ?"), (json.dumps(fields), key))
            where = "mount = 'M1' AND frequency_hz = 9.5e9"
            db.execute(patch.format("points", where), (json.dumps(point or {}),))

    return alter
