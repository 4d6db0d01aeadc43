"""In random histories that reuse keys, undo, names and past state are right, or else claim nothing.

An oracle gives each row an identity that the tables do not hold. `make test-history` runs many more seeds,
and prints how often an undo is refused although the oracle could have made it.
"""

import asyncio
import enum
import os
import random
from collections import Counter, defaultdict
from datetime import UTC, datetime
from itertools import count
from typing import NamedTuple

import sqlalchemy as sa

from litestar_audit import (
    AuditQueryFilters,
    AuditUndoError,
    Track,
    audit_context,
    pause_tracking,
    state_at,
    sync_tracking,
)
from litestar_audit.history.logged_names import ReferenceAt
from litestar_audit.repository.reader import Reader
from litestar_audit.repository.scope import Scope
from litestar_audit.tracking.labels import Reference
from tests.undo.conftest import FOLLOWS, sqlalchemy_tables

FIRST_SEED = int(os.environ.get("LIVES_FIRST_SEED", "0"))
SEEDS = int(os.environ.get("LIVES_SEEDS", "1"))
STEPS = int(os.environ.get("LIVES_STEPS", "150"))
KEYS = (1, 2, 3)
TENANTS = ("a", "b")
ACTORS = ("ann", "bo", "cy")
ROLES = ("USER", "ADMIN")
FIELDS = {
    "customer": ("id", "tenant", "name", "role", "note"),
    "purchase": ("id", "tenant", "customer", "total"),
}
# The share of the undos that the oracle could make which may be refused.
MOST_REFUSED = 0.25


def schema_with(roles):
    """The tables and their tracks. The log has a role's number, and the table its name."""
    schema, role = sa.MetaData(), sa.Enum(enum.Enum("Role", roles), native_enum=False, length=20)
    own = {
        "customer": [sa.Column("name", sa.String), sa.Column("role", role), sa.Column("note", sa.Integer)],
        "purchase": [
            sa.Column("customer", sa.ForeignKey("customer.id", **FOLLOWS)),
            sa.Column("total", sa.Integer),
        ],
    }
    for name, columns in own.items():
        sa.Table(
            name,
            schema,
            sa.Column("id", sa.Integer, primary_key=True),
            sa.Column("tenant", sa.String),
            *columns,
        )
    return schema, [Track(table, tenant="tenant") for table in schema.tables.values()]


class Deed(NamedTuple):
    """One request, with all the rows before and after it by their identities."""

    request_id: str
    before: dict
    after: dict
    column: int


class Moment(NamedTuple):
    time: datetime
    rows: dict
    roles: list
    column: int


def holder(rows, table, key):
    return next((who for who, row in rows.items() if (row["table"], row["id"]) == (table, key)), None)


def as_tables(rows):
    return {
        table: sorted(tuple(row[name] for name in names) for row in rows.values() if row["table"] == table)
        for table, names in FIELDS.items()
    }


def is_sound(rows):
    """Whether keys are unique, and each purchase points at the very customer who made it."""
    owned = all(holder(rows, "customer", r["customer"]) == r["owner"] for r in rows.values() if "owner" in r)
    return owned and len({(row["table"], row["id"]) for row in rows.values()}) == len(rows)


def reversal(rows, deed, identities, column):
    """The rows once `deed` is undone for `identities`. None if that cannot be done exactly."""
    rows = dict(rows)
    for who in identities:
        before, after, now = deed.before.get(who), deed.after.get(who), rows.get(who)
        if before is None:
            if now and any(now[name] != after[name] for name in FIELDS[now["table"]]):
                return None
            rows.pop(who, None)
            continue
        names = [name for name in FIELDS[before["table"]] if after is None or before[name] != after[name]]
        if now is not None:
            names = [name for name in names if now[name] != before[name]]
        if "note" in names and deed.column != column:
            return None
        if now is None and after is None:
            rows[who] = before
        elif now is None or any(after is None or now[name] != after[name] for name in names):
            return None
        else:
            rows[who] = now | {name: before[name] for name in names + ["owner"] * ("customer" in names)}
    return rows if is_sound(rows) else None


class History:
    """Takes random steps, in the tables and in the oracle. The first third has no gaps and loses no entry."""

    def __init__(self, tables, kind, seed, tallies):
        self.tables, self.repository, self.kind = tables, tables.repository, kind
        self.random, self.tallies = random.Random(seed), tallies
        self.rows, self.deeds, self.moments, self.told = {}, [], [], [f"seed {seed}"]
        self.roles, self.column = list(ROLES), 0
        self.identities, self.tally = count(1), tallies["without gaps"]

    async def run(self):
        steps = {self.write: 50, self.undo: 26, self.restore: 8, self.check_past: 8, self.check_names: 8}
        for number in range(STEPS):
            if number == STEPS // 3:
                self.tally = self.tallies["with gaps"]
                steps |= {self.pause: 2, self.purge: 3, self.erase: 2, self.alter: 2}
                steps |= {self.truncate: 1} if self.kind == "postgres" else {}
            [step] = self.random.choices(list(steps), steps.values()) if number > 5 else [self.write]
            self.told.append(f"{number} {step.__name__}")
            await step()
            assert await self.tables.contents() == as_tables(self.rows), self.story()
            # SQLite's clock counts milliseconds.
            await asyncio.sleep(0.0011)
            self.moments.append(Moment(datetime.now(UTC), self.rows, self.roles, self.column))
            await asyncio.sleep(0.0011)

    def story(self):
        return "\n".join(self.told)

    def recent(self, items):
        return items[-min(len(items), 1 + int(self.random.expovariate(1 / 5)))]

    def statement(self):
        """Make one random write in the oracle, and return its SQL."""
        pick, rows = self.random.choice, self.rows
        customers = [who for who, row in rows.items() if row["table"] == "customer"]
        table, key = pick(list(FIELDS)) if customers else "customer", pick(KEYS)
        if (who := holder(rows, table, key)) is None:
            who = next(self.identities)
            row = {"tenant": pick(TENANTS), "name": pick([f"n{who}", "same"]), "role": pick(ROLES), "note": 0}
            if table == "purchase":
                owner = pick(customers)
                row = {
                    "tenant": rows[owner]["tenant"],
                    "customer": rows[owner]["id"],
                    "owner": owner,
                    "total": 0,
                }
            row |= {"table": table, "id": key}
            self.rows = rows | {who: row}
            values = ", ".join(repr(row[name]) for name in FIELDS[table])
            return f"INSERT INTO {table} ({', '.join(FIELDS[table])}) VALUES ({values})"
        row, children = rows[who], [child for child in rows if rows[child].get("owner") == who]
        if self.random.random() < 0.35:
            self.rows = {other: rows[other] for other in rows if other != who and other not in children}
            return f"DELETE FROM {table} WHERE id = {key}"
        options = [{"id": free} for free in KEYS if holder(rows, table, free) is None]
        if table == "customer":
            options += [{"role": role} for role in ROLES * 2 if role != row["role"]]
            options += [{"note": 1 - (row["note"] or 0)}]
            options += [{"tenant": t} for t in TENANTS if t != row["tenant"] and not children]
        else:
            options += [{"total": 1 - row["total"]}] * 2
            others = [c for c in customers if c != row["owner"] and rows[c]["tenant"] == row["tenant"]]
            options += [{"customer": rows[other]["id"], "owner": other} for other in others]
        change = pick(options)
        carried = {child: rows[child] | {"customer": change.get("id", key)} for child in children}
        self.rows = rows | {who: row | change} | carried
        name, value = next(iter(change.items()))
        return f"UPDATE {table} SET {name} = {value!r} WHERE id = {key}"

    async def write(self):
        before, sql, actor = self.rows, self.statement(), self.random.choice(ACTORS)
        request_id = await self.tables.run(sql, actor_id=actor)
        self.deeds.append(Deed(request_id, before, self.rows, self.column))
        self.told.append(f"  {sql} by {actor}: {request_id}")

    async def pause(self):
        script = [self.statement() for _ in range(4)]
        self.told += script
        with pause_tracking(reason="backfill"):
            await self.tables.run(script)

    async def truncate(self):
        await self.tables.run("TRUNCATE customer, purchase", actor_id=self.random.choice(ACTORS))
        self.rows = {}

    async def purge(self):
        pick, now = self.random.choice, datetime.now(UTC)
        action = pick(["create", "update", "delete", "key_change", "audit.undo", "audit.tracking_paused"])
        retention = {"before": self.moments[len(self.moments) // 2].time}
        selection = pick([retention, retention, {"tenant_id": pick(TENANTS)}, {"action": action}])
        self.told.append(f"  {selection}")
        with audit_context(actor_id=pick(ACTORS)):
            await self.repository.purge(**{"before": now} | selection)

    async def erase(self):
        self.told.append(actor := self.random.choice(ACTORS))
        await self.repository.erase_actor(actor_id=actor)

    async def alter(self):
        if self.random.random() < 0.5:
            self.roles = self.roles[::-1]
        else:
            await self.tables.run("ALTER TABLE customer DROP note; ALTER TABLE customer ADD note INTEGER")
            self.rows = {
                who: row | {"note": None} if "note" in row else row for who, row in self.rows.items()
            }
            self.column += 1
        self.told.append(f"  {self.roles} {self.column}")
        with audit_context(actor_id=self.random.choice(ACTORS)):
            await sync_tracking(schema_with(self.roles)[1], repository=self.repository)

    async def attempt(self, call, expected):
        """Undo or restore. `expected` gives the oracle's rows for a plan, or for None if all is put back."""
        before, actor = self.rows, self.random.choice(ACTORS)
        is_possible = expected(None) not in (None, before)
        try:
            with audit_context(actor_id=actor):
                plan = await call()
        except AuditUndoError as error:
            self.told.append(f"  {error}")
            self.tally["refused" if is_possible else "impossible"] += 1
            self.tally[f"refused as {error.plan.obstacles[0].kind}"] += is_possible
            return
        self.told.append(f"  by {actor}: {plan.request_id} {plan.rows} {plan.left}")
        is_whole = not plan.left and not any("Another tenant" in note for note in plan.notes)
        self.rows = expected(None if is_whole else plan)
        assert self.rows is not None, self.story()
        self.deeds.append(Deed(plan.request_id, before, self.rows, self.column))
        self.tally["undone"] += 1

    async def undo(self):
        deed = self.recent(self.deeds)
        touched = [who for who in deed.before | deed.after if deed.before.get(who) != deed.after.get(who)]
        target = {"request_id": deed.request_id}
        entries = [e for e in await self.tables.entries(**target) if e.changes and e.model_name in FIELDS]
        if not entries:
            return

        def named(rows):
            keys = {(row.model_name, int(row.record_id)) for row in rows}
            last = {who: deed.after.get(who) or deed.before[who] for who in touched}
            return [who for who, row in last.items() if (row["table"], row["id"]) in keys]

        # Only a row with one entry can be undone through that entry.
        if len(entries) == len(touched) and self.random.random() < 0.3:
            entry = self.random.choice(entries)
            target, touched = {"entry_id": entry.id}, named([entry])
        # A partial undo of an older schema leaves out fields, and this oracle leaves out only rows.
        is_same_schema = all(m.column == 0 and m.roles == list(ROLES) for m in self.moments)
        target["partial"] = is_same_schema and self.random.random() < 0.3
        self.told.append(f"  {target}")
        await self.attempt(
            lambda: self.tables.undo(**target),
            lambda plan: reversal(self.rows, deed, named(plan.rows) if plan else touched, self.column),
        )

    async def restore(self):
        moment, table, key = (
            self.recent(self.moments),
            self.random.choice(list(FIELDS)),
            self.random.choice(KEYS),
        )
        who = holder(moment.rows, table, key) or holder(self.rows, table, key)
        deed = Deed("", moment.rows, self.rows, moment.column)
        stays = all(rows[who]["id"] == key for rows in (moment.rows, self.rows) if who in rows)
        self.told.append(f"  {table} {key} to step {self.moments.index(moment)}")
        await self.attempt(
            lambda: self.tables.restore(table, key, at=moment.time),
            lambda plan: reversal(self.rows, deed, [who], self.column) if who and stays else None,
        )

    async def check_names(self):
        """Each customer that an entry is about, or points at, has its own name or none."""
        deeds, expected = {deed.request_id: deed for deed in self.deeds}, {}
        tenant = self.random.choice([None, None, *TENANTS])
        for entry in await self.tables.entries(**({"tenant_id": tenant} if tenant else {})):
            if not entry.changes or (deed := deeds.get(entry.request_id)) is None:
                continue
            sides = deed.before, deed.after
            who = holder(sides[entry.action != "delete"], entry.model_name, int(entry.record_id))
            if entry.model_name == "customer":
                row = deed.after.get(who) or deed.before[who]
                expected[ReferenceAt.of(Reference("customer", entry.record_id), entry)] = row["name"]
            for is_new, rows in enumerate(sides if "customer" in entry.changes else ()):
                if who in rows:
                    pointed_at = Reference("customer", str(rows[who]["customer"]))
                    expected[ReferenceAt.of(pointed_at, entry, bool(is_new))] = rows[rows[who]["owner"]][
                        "name"
                    ]
        scope = Scope.of(AuditQueryFilters(tenant_id=tenant)) if tenant else None
        for mention, name in (await Reader(self.repository, scope=scope).record_names(expected)).items():
            assert name.text in (None, expected[mention]), f"{self.story()}\n{tenant} {mention}: {name}"
            self.tally["named" if name.text else "unnamed"] += 1

    async def check_past(self):
        moment, table = self.recent(self.moments), self.random.choice(list(FIELDS))
        for key in KEYS:
            state = await state_at(self.repository, table, key, moment.time)
            row = moment.rows.get(holder(moment.rows, table, key))
            self.told.append(f"  {table} {key} at step {self.moments.index(moment)}: {state}")
            assert state.exists in (None, row is not None), self.story()
            logged = {**row, "role": moment.roles.index(row["role"]) + 1} if row and "role" in row else row
            assert state.values == {name: logged[name] for name in state.values}, self.story()
            self.tally["past known" if state.exists is not None else "past unknown"] += 1


def share_refused(tally):
    return tally["refused"] / (tally["refused"] + tally["undone"])


async def test_random_histories_are_undone_exactly_or_not_at_all(make_database, kind):
    tallies = defaultdict(Counter)
    for seed in range(FIRST_SEED, FIRST_SEED + SEEDS):
        async with sqlalchemy_tables(make_database(kind), *schema_with(ROLES)) as tables:
            await History(tables, kind, seed, tallies).run()
    for phase, tally in tallies.items():
        print(f"\n{kind}, {phase}: {share_refused(tally):.1%} refused. {dict(sorted((+tally).items()))}")
    total = sum(tallies.values(), Counter())
    assert share_refused(total) <= MOST_REFUSED
    assert total["past known"] > total["past unknown"]
    assert total["named"] > total["unnamed"] / 2
