"""An app as it was written against 0.1.0. It uses public names alone."""

import asyncio
import json
from pathlib import Path

from click.testing import CliRunner
from litestar import Litestar
from litestar.cli._utils import LitestarEnv
from litestar.cli.main import litestar_group
from piccolo.columns import JSONB, Boolean, Integer, Numeric, Varchar
from piccolo.table import Table

from litestar_audit import AuditConfig, AuditPlugin, AuditQueryFilters, Track, state_at
from tests.support.apps import logged_in_as

RELEASES = ["0.1.0", "0.2.0"]
STORED = Path(__file__).with_name("stored") / "0.1.0"
# For each release, the folder under `stored/` that has a log of Piccolo's tables for each database.
LOGS = {"0.1.0": "0.1.0", "0.2.0": "0.2.0/piccolo"}
ADMIN = {"id": 1, "email": "admin@example.com", "role": "admin"}
ENTRY_KEYS = [
    "id",
    "timestamp",
    "action",
    "actor_id",
    "actor_email",
    "model_name",
    "record_id",
    "changes",
    "metadata",
    "ip_address",
    "user_agent",
    "outcome",
    "request_id",
]
CSV_COLUMNS = [
    "id",
    "timestamp",
    "action",
    "outcome",
    "actor_id",
    "actor_email",
    "model_name",
    "record_id",
    "changes",
    "metadata",
    "ip_address",
    "user_agent",
    "request_id",
]
# What each release has after those keys and columns.
LATER_KEYS = {"0.1.0": [], "0.2.0": ["tenant_id"]}


def stored(path):
    return STORED.parent / path


def tracked_customers(engine):
    class Customer(Table, db=engine):
        name = Varchar()
        balance = Numeric(digits=(8, 2))
        settings = JSONB()
        active = Boolean(default=True)
        iban = Varchar()
        password = Varchar()
        visits = Integer()

    return Track(Customer, mask=[Customer.iban], exclude=[Customer.visits])


def app_with(*handlers, user=ADMIN, **settings):
    plugin = AuditPlugin(AuditConfig(seal_interval=None, **settings))
    return Litestar(list(handlers), plugins=[plugin], middleware=[logged_in_as(user)], logging_config=None)


async def audit(*arguments, **settings):
    """Runs `litestar audit ...`, which must succeed, and returns its standard output."""
    environment = LitestarEnv(app_path="app:app", app=app_with(**settings), cwd=Path.cwd())
    words = ["audit", *map(str, arguments)]
    result = await asyncio.to_thread(
        CliRunner().invoke, litestar_group, words, obj=environment, catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result.stdout


def keys():
    """The signing key and the public key of the stored logs. They protect nothing but these tests."""
    named = dict(line.split("=", 1) for line in (STORED / "test-only-key.txt").read_text().splitlines())
    return named["LITESTAR_AUDIT_SIGNING_KEY"], named["LITESTAR_AUDIT_PUBLIC_KEYS"]


def earlier_keys(folder):
    """The retired spelling of the key that first signed the log in `folder`, if it had another."""
    return [path.read_text() for path in folder.glob("retired-key.txt")]


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def archived_entries(text):
    """The entries of a file, without the proof that an archive has beside each since 0.2.0."""
    return [{key: line[key] for key in line if key != "position"} for line in json_lines(text)]


def released_part(record, release="0.1.0"):
    """An entry's JSON without the keys that later versions added, which must be empty for an old entry."""
    known = {*ENTRY_KEYS, *LATER_KEYS[release], "position", "purged"}
    assert not any(value for key, value in record.items() if key not in known), record
    return {key: value for key, value in record.items() if key in known}


async def entries_in(repository, release="0.1.0", **filters):
    entries = await repository.query(AuditQueryFilters(limit=1000, **filters))
    return [released_part(entry.to_dict(), release) for entry in entries]


async def past_states(repository):
    """The state of a customer just after each of its entries, by the entry's id."""
    states = {}
    for entry in await repository.query(AuditQueryFilters(model_name="Customer")):
        if entry.record_id is not None:
            state = await state_at(repository, "Customer", entry.record_id, entry)
            states[entry.id] = attributes(state, "exists values unknown complete")
    return states


def attributes(result, names):
    return {name: getattr(result, name) for name in names.split()}
