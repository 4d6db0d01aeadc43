"""16 columns with a JSON document: tracked, untracked, and under a trigger that copies the row."""

import itertools
import time

from piccolo.columns import JSONB, Boolean, Integer, Numeric, Text, Timestamptz, Varchar
from piccolo.table import Table

from benchmarks.workers.plain_engines import ON_POSTGRES, plain_engine
from benchmarks.workers.sample_documents import order
from benchmarks.workers.shared import milliseconds, serve
from litestar_audit import audit_context, sync_tracking

# The columns that django-pghistory adds to its copy of a row.
_EVENT = "pgh_created_at, pgh_label, pgh_obj_id"
_revisions = itertools.count(1)


class Columns:
    number = Varchar(default="ORDER-000001")
    status = Varchar(default="paid")
    customer = Varchar(default="Sample Customer")
    email = Varchar(default="customer@example.com")
    country = Varchar(default="GB")
    note = Text(default="Leave it with a neighbour.")
    total = Numeric(digits=(10, 2))
    tax = Numeric(digits=(10, 2))
    quantity = Integer()
    priority = Integer()
    is_paid = Boolean()
    is_gift = Boolean()
    placed_at = Timestamptz()
    due_at = Timestamptz()
    details = JSONB()


class Untracked(Columns, Table, db=plain_engine("untracked")):
    pass


class Copied(Columns, Table, db=plain_engine("copied")):
    pass


class Tracked(Columns, Table):
    pass


TABLES = {"untracked": Untracked, "copied": Copied, "tracked": Tracked}


def copying_trigger() -> list[str]:
    names = [f'"{column._meta.db_column_name}"' for column in Copied._meta.columns]
    old, new = (", ".join(f"{row}.{name}" for name in names) for row in ("OLD", "NEW"))
    copy = f"INSERT INTO copied_event ({', '.join(names)}, {_EVENT}) VALUES ({new}, CURRENT_TIMESTAMP, "
    copy += "'update', NEW.id);"
    start = "CREATE TRIGGER copy_row AFTER UPDATE ON copied FOR EACH ROW WHEN"
    if ON_POSTGRES:
        return [
            """CREATE TABLE copied_event (pgh_id serial PRIMARY KEY, LIKE copied,
                pgh_created_at timestamptz, pgh_label text, pgh_obj_id integer, pgh_context_id uuid)""",
            "CREATE INDEX ON copied_event (pgh_obj_id)",
            "CREATE INDEX ON copied_event (pgh_context_id)",
            f"CREATE FUNCTION copy_row() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$BEGIN {copy} RETURN NULL; END$$",
            f"{start} (OLD.* IS DISTINCT FROM NEW.*) EXECUTE FUNCTION copy_row()",
        ]
    return [
        f"CREATE TABLE copied_event (pgh_id INTEGER PRIMARY KEY, "
        f"{', '.join(names)}, {_EVENT}, pgh_context_id)",
        "CREATE INDEX copied_object ON copied_event (pgh_obj_id)",
        "CREATE INDEX copied_context ON copied_event (pgh_context_id)",
        f"{start} ({old}) IS NOT ({new}) BEGIN {copy} END",
    ]


async def prepare(rows: int) -> None:
    for table in TABLES.values():
        if ON_POSTGRES:
            await table._meta.db.start_connection_pool(min_size=1, max_size=1)
        await table.create_table()
        await table.insert(*(table() for _ in range(rows)))
    for statement in copying_trigger():
        await Copied.raw(statement)
    await sync_tracking([Tracked])


async def save_one(name: str, times: int, size: int, secret: bool) -> float:
    """Microseconds for each save of a row whose document has changed."""
    row = await TABLES[name].objects().get(TABLES[name].id == 1)
    row.details, *documents = (order(size, next(_revisions), secret=secret) for _ in range(times + 1))
    await row.save()
    start = time.perf_counter()
    for row.details in documents:
        with audit_context(actor_id=7, actor_email="support@example.com"):
            await row.save()
    return 1e6 * (time.perf_counter() - start) / times


async def update_all(name: str, size: int, secret: bool) -> float:
    """Microseconds for each row of one statement that changes the document in all."""
    table = TABLES[name]
    update = table.update({table.details: order(size, next(_revisions), secret=secret)}, force=True)
    with audit_context(actor_id=7, actor_email="support@example.com"):
        return 1000 * await milliseconds(update.run()) / await table.count()


if __name__ == "__main__":
    serve(globals())
