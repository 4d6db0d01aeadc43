"""An app as it was written against the release. It uses public names alone."""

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


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def released_part(record):
    """An entry's JSON without the keys that later versions added, which must be empty for an old entry."""
    known = {*ENTRY_KEYS, "position", "purged"}
    assert not any(value for key, value in record.items() if key not in known), record
    return {key: value for key, value in record.items() if key in known}


async def entries_in(repository, **filters):
    entries = await repository.query(AuditQueryFilters(limit=1000, **filters))
    return [released_part(entry.to_dict()) for entry in entries]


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
