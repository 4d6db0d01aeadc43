"""A program written against a release finds every name, and its calls mean the same."""

import hashlib
import inspect
from datetime import UTC, datetime
from pathlib import Path
from pkgutil import resolve_name

import pytest
from litestar import post

import litestar_audit
from litestar_audit import (
    AuditAction,
    AuditConfig,
    AuditEntry,
    AuditError,
    AuditMiddlewareConfig,
    AuditOutcome,
    AuditStoreError,
    InMemoryAuditRepository,
    state_at,
)
from litestar_audit.piccolo_app import APP_CONFIG
from litestar_audit.tables import AuditLog
from tests.release import signatures
from tests.release.host import ENTRY_KEYS, RELEASES, app_with, attributes
from tests.support.apps import eventually, running

NAMES = [
    pytest.param(line, id=f"{release}-{line.partition('(')[0].rpartition(':')[2]}")
    for release in RELEASES
    for line in Path(__file__).with_name(f"names-{release}.txt").read_text().splitlines()
    if line and not line.startswith("#")
]


@pytest.mark.parametrize("line", NAMES)
def test_a_released_name_takes_the_same_calls(line):
    name, bracket, parameters = line.removeprefix("async ").partition("(")
    found = resolve_name(name)
    module, _, path = name.partition(":")
    if module == "litestar_audit":
        assert path.partition(".")[0] in litestar_audit.__all__
    if bracket:
        assert signatures.breaks(signatures.parse(bracket + parameters), inspect.signature(found)) == []
        assert inspect.iscoroutinefunction(found) == line.startswith("async ")


@pytest.mark.parametrize(
    ("current", "is_break"),
    [
        ("(a, b=1, new=None, *, c=2, newer=None)", False),
        ("(a, b=1, c=2)", False),
        ("(a, new=None, b=1, *, c=2)", True),
        ("(a, *, b=1, c=2)", True),
        ("(a, /, b=1, *, c=2)", True),
        ("(a, b=1)", True),
        ("(a, b, *, c=2)", True),
        ("(a, b=1, *, c=3)", True),
        ("(a, b=1, *, c=2, new)", True),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(current, is_break):
    found = signatures.breaks(signatures.parse("(a, b=1, *, c=2)"), signatures.parse(current))
    assert bool(found) == is_break


def test_the_aliases_are_the_same_classes():
    assert litestar_audit.AuditLogger is litestar_audit.AuditRepository
    assert litestar_audit.DatabaseAuditLogger is litestar_audit.PiccoloAuditRepository
    assert litestar_audit.InMemoryAuditLogger is litestar_audit.InMemoryAuditRepository


def test_the_enums_keep_their_members_which_are_text():
    actions = """create read update delete export login logout bulk_delete bulk_action
        password_change password_reset_request password_reset_complete"""
    for enum, values in ((AuditAction, actions), (AuditOutcome, "success failure denied")):
        for value in values.split():
            assert enum[value.upper()] == str(enum[value.upper()]) == value


def test_one_class_catches_every_error_and_none_catches_its_siblings():
    errors = [
        getattr(litestar_audit, f"Audit{kind}Error")
        for kind in ("Config", "Store", "Conflict", "Integrity", "Undo")
    ]
    assert issubclass(AuditError, Exception)
    for error in errors:
        assert [base for base in (AuditError, *errors) if issubclass(error, base)] == [AuditError, error]


def test_the_defaults_that_a_signature_does_not_show_are_the_same():
    config = AuditConfig().middleware
    assert config == AuditMiddlewareConfig()
    assert config.log_path_patterns == [r"/admin/api/models/.*"]
    assert config.exclude_path_patterns == [r".*schema$"]


def test_the_piccolo_app_keeps_its_name_and_its_table():
    assert (APP_CONFIG.app_name, AuditLog._meta.tablename) == ("audit", "admin_audit_log")
    assert AuditLog in APP_CONFIG.table_classes
    assert {column._meta.name for column in AuditLog._meta.columns} >= {*ENTRY_KEYS, "tenant_id"}


def test_the_released_migrations_are_unchanged():
    digests = {
        "21": "01bd16afede15210b0d5c8a4b59437a290fd87e4e7bac5223714e9dbb47f0b8a",
        "22": "b81a2b5ecf8086c66262fb3a4b683b39beac01d0ca1865ba51d91cf8387918be",
    }
    for day, digest in digests.items():
        path = Path(APP_CONFIG.migrations_folder_path, f"litestar_audit_2026_12_{day}t00_00_00_000000.py")
        assert hashlib.sha256(path.read_text("utf-8").encode()).hexdigest() == digest, path.name


@pytest.mark.only("sqlite")
async def test_results_keep_their_attributes(store):
    moment = datetime(2025, 3, 5, tzinfo=UTC)
    changes = {"name": {"old": None, "new": "Mug"}}
    await store.log(AuditEntry("create", "e", moment, 7, "support@example.com", "Product", 42, changes))
    assert await store.seal() == 1

    state = await state_at(store, "Product", 42)
    assert (state.exists, state.values, state.unknown, state.complete) == (True, {"name": "Mug"}, [], True)

    report = await store.verify()
    assert report
    assert (report.ok, report.size, report.signed, report.purged, report.erased) == (True, 1, False, 0, 0)
    findings = [(found.count, found.listed) for found in (report.problems, report.unsealed, report.late)]
    assert findings == [(0, []), (0, []), (1, ["e"])]

    day = moment.date()
    summary = await store.summary(days=1, last_day=day)
    assert (summary.first_day, summary.last_day, summary.total) == (day, day, 1)
    assert [(row.day, row.action, row.count) for row in summary.by_day] == [(day, "create", 1)]
    assert [(row.model_name, row.action, row.count) for row in summary.by_model] == [("Product", "create", 1)]
    [actor] = summary.top_actors
    assert (actor.actor_id, actor.actor_email, actor.count) == ("7", "support@example.com", 1)

    seals = await store.seal_state(["e"])
    assert (seals.positions, seals.erased, seals.size, seals.signed) == ({"e": 1}, set(), 1, False)
    assert seals.sealed_at > moment
    assert seals.checkpoint == await store.checkpoint()
    assert await store.choices() == (["create"], ["Product"])


async def test_on_failure_gets_the_entry_the_error_and_the_health():
    class StoreThatIsDown(InMemoryAuditRepository):
        async def log(self, entry):
            raise AuditStoreError("It is down.")

    @post("/admin/api/models/Product")
    async def create() -> None: ...

    calls = []
    app = app_with(create, repository=StoreThatIsDown(), on_failure=lambda *given: calls.append(given))
    async with running(app) as client:
        await client.post("/admin/api/models/Product")
        [(entry, error, health)] = await eventually(lambda: calls)
    assert (entry.model_name, type(error)) == ("Product", AuditStoreError)
    counts = {"failures": 1, "logged_only": 1, "backlog": 0, "set_aside": 0, "last_error": "It is down."}
    assert attributes(health, " ".join(counts)) == counts
    assert isinstance(health.store_is_down, bool)
    assert isinstance(health.last_failure_at, datetime)
