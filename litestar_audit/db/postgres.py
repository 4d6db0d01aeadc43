"""The log on PostgreSQL: its connections and sessions, its search SQL, and the planner's statistics.

A connection is asyncpg's, or has the few of its methods that are used here.
"""

import asyncio
import math
import re
from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager, nullcontext
from datetime import datetime
from typing import Any
from weakref import WeakValueDictionary

import asyncpg
import msgspec

from litestar_audit.core.columns import COLUMNS, EntryRow
from litestar_audit.core.concurrency import PerLoop
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.db.database import (
    LOG,
    NOT_ADOPTED,
    NOT_MIGRATED,
    TOO_SLOW,
    Connector,
    Database,
    Params,
    Row,
    Scan,
    Session,
    Span,
)
from litestar_audit.db.pool import Pool
from litestar_audit.db.text_patterns import SHORT_ESCAPES, Letter, Substring

# NUL and lone surrogates are escaped when they are read. A pair of surrogates may be any rare letter.
_ODD_ESCAPE = r"\\u(?:0000|d[89a-f])"
# A number that Python writes differently: it has an exponent, gets one, or has more digits than a float.
_ODD_NUMBER = r"(?:^|[:,\[])[ \t\r\n]*-?(?:[0-9.]+[eE]|[0-9.]{17}|0\.0000)"
# What follows a place in a value, up to the value's end. After a key comes a colon instead.
_REST_OF_VALUE = r"""(?:[^"\\]|\\.)*(?:"[ \t\r\n]*)?(?:[,}\]]|$)"""


def contains(params: Params, expression: str, text: str) -> str:
    # On short values LIKE is quicker than strpos, which first builds a table for each.
    escaped = re.sub(r"[%_\\]", r"\\\g<0>", text)
    return f"({expression} LIKE {params(f'%{escaped}%')})"


def may_hold(params: Params, substring: Substring, columns: Sequence[str], documents: Sequence[str]) -> str:
    """A test that passes over the rows that cannot hold `substring`, whatever the database's locale."""
    regex = "".join(map(_letter_pattern, substring.letters))
    in_json = [regex if substring.is_key else regex + _REST_OF_VALUE, _ODD_ESCAPE]
    if substring.may_be_number:
        in_json.append(_ODD_NUMBER)
    tests = [f"{_lowered(documents)} ~ {params('|'.join(in_json))}"]
    if columns:
        tests.append(f"{_lowered(columns)} ~ {params(regex)}")
    thorough = f"({' OR '.join(tests)})"
    if not (likes := substring.like_patterns()):
        return thorough
    # The thorough test costs several times as much as the quick ones, which most rows fail.
    everything = _lowered([*columns, *documents], "")
    # PostgreSQL refuses a parameter that the query does not use.
    escape = params("\\u") if documents else None
    quick = [f"{everything} LIKE ANY({params(likes)}::text[])"]
    quick += [f'strpos(l.{name}::text COLLATE "C", {escape}) > 0' for name in documents]
    if substring.may_be_number:
        quick.append(f"{_joined(documents)} ~ {params(_ODD_NUMBER)}")
    return f"CASE WHEN {' OR '.join(quick)} THEN {thorough} ELSE FALSE END"


def _joined(columns: Sequence[str], separator: str = ",") -> str:
    between = f", '{separator}', " if separator else ", "
    listed = between.join(f"l.{name}" for name in columns) or "''"
    return f'(concat({listed}) COLLATE "C")'


def _lowered(columns: Sequence[str], separator: str = ",") -> str:
    """SQL for the joined columns with their ASCII letters in lower case.

    In the C collation, `lower` changes only ASCII letters, and is quick.
    """
    return f"lower({_joined(columns, separator)})"


def _letter_pattern(letter: Letter) -> str:
    characters = letter.cases + letter.ligatures
    forms = [f"[{''.join(map(_literal, characters))}]"]
    forms += [rf"\\u{ord(character):04x}" for character in characters if ord(character) <= 0xFFFF]
    if letter.folded in SHORT_ESCAPES:
        forms.append(r"\\" + _literal(SHORT_ESCAPES[letter.folded]))
    return f"(?:{'|'.join(forms)}){'?' * letter.optional}"


def _literal(character: str) -> str:
    return f"\\U{ord(character):08x}"


# No index leads to every value of these columns, so a value is looked for only among the newest entries.
_UNINDEXED = ("user_agent", "outcome")
_NEWEST = f"(SELECT * FROM {LOG} ORDER BY seq DESC LIMIT 2000)"

# A host's expressions and partitions have statistics of their own, and row security hides them all.
_HAS_HIDDEN_SAMPLES = """
    SELECT row_security_active(t.oid) OR t.relhassubclass
        OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = t.oid AND attgenerated <> '')
        OR EXISTS (SELECT FROM pg_index WHERE indrelid = t.oid AND indexprs IS NOT NULL)
        OR EXISTS (SELECT FROM pg_statistic_ext WHERE stxrelid = t.oid)
    FROM pg_class t WHERE t.oid = to_regclass($1)"""
_SAMPLES = """
    SELECT s.attname::text, sample
    FROM pg_stats s, unnest(s.most_common_vals::text::text[] || s.histogram_bounds::text::text[]) AS sample
    WHERE s.tablename = $1 AND s.schemaname = (
        SELECT nspname FROM pg_namespace n JOIN pg_class t ON t.relnamespace = n.oid
        WHERE t.oid = to_regclass($1))"""


async def owns(session: Session, table: str) -> bool:
    sql = "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = to_regclass($1)"
    return bool(await session.value(sql, table))


async def may_have_sampled(
    session: Session, tables: Sequence[str], removed: Mapping[str, Collection[str]]
) -> bool:
    if any([await session.value(_HAS_HIDDEN_SAMPLES, table) for table in tables]):
        return True
    # Values of the type json cannot be compared, and so are never sampled.
    comparable = {name: values for name, values in removed.items() if COLUMNS[name].type != "json"}
    if not comparable:
        return False
    if not all([await owns(session, table) for table in tables]):
        return True
    # An ANALYZE that is under way may have read the values before they went. This lock waits for its end.
    await session.fetch(f"LOCK {', '.join(tables)} IN SHARE UPDATE EXCLUSIVE MODE")
    await session.fetch("SET LOCAL DateStyle = ISO")
    samples = {table: await session.fetch(_SAMPLES, table) for table in tables}
    # The other tables copy the log's text into columns of other names.
    copied = {sample for table in tables if table != LOG for _, sample in samples[table]}
    for name, values in comparable.items():
        sampled = [sample for column, sample in samples[LOG] if column == name]
        if await _lacks_any(session, name, values, [*sampled, *copied.intersection(values)]):
            return True
    return False


async def _lacks_any(session: Session, column: str, removed: Collection[str], sampled: list[str]) -> bool:
    """Whether a value that was both removed and sampled is in no other entry."""
    type, source = COLUMNS[column].type, _NEWEST if column in _UNINDEXED else LOG
    sql = f"""
        SELECT 1 FROM unnest($1::text[]::{type}[]) AS removed(value)
        WHERE removed.value = ANY($2::text[]::{type}[])
          AND (SELECT 1 FROM {source} l WHERE l.{column} = removed.value LIMIT 1) IS NULL
        LIMIT 1"""
    return bool(sampled and await session.value(sql, list(removed), sampled))


_joined_locks: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()
# The planner expects a search to fill its page at once, and so would never pay for starting workers.
_IN_PARALLEL = "SET LOCAL parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0"


@asynccontextmanager
async def _default_search_path(connection: Any) -> AsyncIterator[None]:
    """Use the path that the connection started with, which is that of the log's own connections too."""
    callers_path = await connection.fetchval("SHOW search_path")
    await connection.execute("SET LOCAL search_path TO DEFAULT")
    yield
    # After an error, rolling back to the savepoint restores the path.
    await connection.execute("SELECT set_config('search_path', $1, true)", callers_path)


@asynccontextmanager
async def savepoint(connection: Any, *, keep: bool) -> AsyncIterator[None]:
    """Run a block in a savepoint of the caller's transaction, and roll it back unless `keep` is set.

    Without a savepoint, a caller who catches our error would silently lose their whole transaction.
    """
    # Tasks can share a transaction, but its connection runs one statement at a time.
    async with _joined_locks.setdefault(id(connection), asyncio.Lock()):
        # The caller may have set a search path that hides the log. Asking here costs no round trip.
        status = await connection.execute(
            f"SAVEPOINT litestar_audit; SELECT WHERE to_regclass('{LOG}') IS NULL"
        )
        undo = "ROLLBACK TO litestar_audit; "
        try:
            async with _default_search_path(connection) if status == "SELECT 1" else nullcontext():
                yield
            if keep:
                undo = ""
        finally:
            await connection.execute(f"{undo}RELEASE litestar_audit")


class PostgresSession(Session):
    """One transaction on PostgreSQL: the log's own, or a savepoint in the caller's."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        rows: Sequence[Row] = await self._connection.fetch(sql, *args)
        return rows

    async def insert(self, table: str, types: Mapping[str, str], rows: Sequence[Row], then: str = "") -> None:
        if rows:
            arrays = ", ".join(f"${n}::{type}[]" for n, type in enumerate(types.values(), 1))
            sql = f"INSERT INTO {table} ({', '.join(types)}) SELECT * FROM unnest({arrays}) {then}"
            await self._connection.execute(sql, *zip(*rows, strict=True))

    async def writers(self) -> set[str]:
        # A writer takes this lock before it draws a `seq`, and keeps it until its commit is visible.
        # A transaction changes its name when it is prepared, so all prepared transactions share one name.
        names = await self.column(f"""
            SELECT CASE WHEN pid IS NULL THEN 'prepared' ELSE virtualtransaction END
            FROM pg_locks
            WHERE relation = '{LOG}'::regclass AND mode = 'RowExclusiveLock'
              AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
              AND pid IS DISTINCT FROM pg_backend_pid()""")
        return set(names)

    async def begin_writing(self) -> None:
        """Nothing to do: writers never wait for the sealer, so its whole run is one transaction."""

    @asynccontextmanager
    async def removing(self) -> AsyncIterator[None]:
        await self._connection.execute("SET LOCAL litestar_audit.removing = 'on'")
        yield

    async def may(self, right: str, table: str) -> bool:
        has = "has_table_privilege" if right == "DELETE" else "has_any_column_privilege"
        return bool(await self.value(f"SELECT {has}($1::text, $2::text)", table, right))

    async def may_have_sampled(self, tables: Sequence[str], removed: Mapping[str, Collection[str]]) -> bool:
        return await may_have_sampled(self, tables, removed)

    async def refresh_statistics(self, table: str) -> bool:
        # For a role that does not own the table, ANALYZE does nothing and raises no error.
        if is_owner := await owns(self, table):
            await self._connection.execute(f"ANALYZE {table}")
        return is_owner

    async def follow_index(self, scan: Scan, *, parallel: bool = False) -> None:
        # On skewed data the planner likes to walk the time index and filter, which can read the whole
        # log. That plan needs an incremental sort. JIT is off because disabled plans look expensive.
        await self._connection.execute(f"""
            SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_sort = off;
            SET LOCAL enable_incremental_sort = {"off" if scan.columns else "on"};
            SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;
            {_IN_PARALLEL if parallel else "SET LOCAL max_parallel_workers_per_gather = 0"}""")


# This limit is longer than any healthy commit. It only frees a connection whose server has gone silent.
APPEND_SECONDS = 60
_DRIVER_ERRORS = (asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError, OSError)
_SEALER_LOCK = f"hashtext('litestar_audit.seal'), '{LOG}'::regclass::oid::integer"

_CASTS = {name: f"::{column.type}" for name, column in COLUMNS.items() if column.type != "text"}
_INSERT = f"""INSERT INTO {LOG} ({", ".join(f'"{name}"' for name in COLUMNS)})"""
_INSERT_ONE = f"""{_INSERT} VALUES
    ({", ".join(f"${n}::text{_CASTS.get(name, '')}" for n, name in enumerate(COLUMNS, 1))})"""
# The rows travel as one JSON text, because asyncpg tests the type of each element of an array in Python.
_INSERT_MANY = f"""{_INSERT}
    SELECT {", ".join(f"(given ->> {n}){_CASTS.get(name, '')}" for n, name in enumerate(COLUMNS))}
    FROM jsonb_array_elements($1::text::jsonb) AS given"""
# Python's str(datetime), which is also what SQLite holds. to_char alone would hide the era and infinity.
_TIMESTAMP_TEXT = """
    CASE WHEN l.timestamp BETWEEN '0001-01-01 00:00+00' AND '9999-12-31 23:59:59.999999+00'
        THEN replace(to_char(l.timestamp AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US+00:00'), '.000000', '')
        ELSE l.timestamp::text
    END"""
# JSON is read as the text that is stored and hashed, whatever decoders the connection has.
_READ_AS = {name: f"l.{name}::text" for name in _CASTS} | {"timestamp": _TIMESTAMP_TEXT}

_UNDEFINED_TABLE = "42P01"
_UNDEFINED_COLUMN = "42703"
_UNIQUE_VIOLATION = "23505"
_QUERY_CANCELED = "57014"


def _as_json(rows: Sequence[EntryRow]) -> str:
    return msgspec.json.encode(rows).decode()


def _sqlstate(error: BaseException | None) -> str:
    return getattr(error, "sqlstate", None) or ""


class PostgresDatabase(Database):
    kind = "postgres"
    commits_cheaply = True
    begin = "BEGIN ISOLATION LEVEL READ COMMITTED"
    serial = "SERIAL"
    own_name = "SELECT current_database()"
    column_names = """
        SELECT attname FROM pg_attribute
        WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped"""
    may_read = "SELECT has_table_privilege(to_regclass($1), 'SELECT')"
    may_delete = "SELECT has_table_privilege(to_regclass($1), 'DELETE')"
    log_is_migrated = f"SELECT 1 FROM pg_attribute WHERE attrelid = to_regclass('{LOG}') AND attname = 'seq'"
    order = "l.seq"
    order_ceiling = f"""(
        SELECT CASE WHEN has_sequence_privilege(name, 'SELECT, USAGE')
            THEN coalesce(pg_sequence_last_value(name::regclass), 0) END
        FROM pg_get_serial_sequence('{LOG}', 'seq') AS name)"""
    out_of_order_advice = (
        "The sequence of `seq` is at {ceiling:,}, and a write fails when it draws a number that is taken. "
        "If the sequence was set back, move it past the entries with setval()."
    )
    sealed_order = "l.seq::text"
    day = "to_char(l.timestamp AT TIME ZONE 'UTC', 'YYYY-MM-DD')"
    entry_columns = ", ".join(_READ_AS.get(name, f"l.{name}") for name in COLUMNS)

    def __init__(self, connector: Connector[Any, Any]) -> None:
        super().__init__(connector)
        self._errors: tuple[type[Exception], ...] = (*_DRIVER_ERRORS, *connector.errors)
        # Readers have a pool of their own, so that slow pages cannot hold up the writing of entries.
        self._readers, self._writers = (
            PerLoop[Pool[Any]](lambda: Pool(connector.connect), Pool.close_idle) for _ in range(2)
        )
        # Those who wait for the sealer's lock queue here, and so leave the writers' connections to entries.
        self._lock_queue = PerLoop[asyncio.Lock](asyncio.Lock)

    @contextmanager
    def _explained(self, seconds: float | None = None, *, joined: bool = False) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            # Only the first line is kept, because the detail of a constraint's error repeats the row.
            cause = str(error).partition("\n")[0] or "no answer"
            if _sqlstate(error) == _UNDEFINED_TABLE:
                table = next((part for part in cause.split('"') if part.startswith("admin_audit")), LOG)
                raise AuditStoreError(NOT_MIGRATED.format(table=table)) from error
            if _sqlstate(error) == _UNDEFINED_COLUMN:
                raise AuditStoreError(NOT_ADOPTED) from error
            if seconds and (isinstance(error, TimeoutError) or _sqlstate(error) == _QUERY_CANCELED):
                raise AuditStoreError(TOO_SLOW.format(seconds=seconds)) from error
            if joined:
                # The transaction is the caller's, whose retry logic knows the driver's errors.
                raise
            raise AuditStoreError(f"PostgreSQL failed: {cause} ({type(error).__name__})") from error

    @asynccontextmanager
    async def _transaction(self, pools: PerLoop[Pool[Any]], begin: str) -> AsyncIterator[Session]:
        pool = await pools.get()
        connection, _ = await pool.acquire(lambda connection: connection.execute(begin))
        clean = False
        try:
            yield PostgresSession(connection)
            await connection.execute("COMMIT")
            clean = True
        finally:
            pool.release(connection, clean=clean)

    @asynccontextmanager
    async def read(self, seconds: float | None, *, join: bool = False) -> AsyncIterator[Session]:
        # The timeout is rounded up, because PostgreSQL takes 0 for no limit.
        milliseconds = math.ceil(min((seconds or 0) * 1000, 2**31 - 1))
        settings = f"SET LOCAL jit = off; SET LOCAL statement_timeout = {milliseconds}"
        joined = join and self.in_transaction()
        with self._explained(seconds, joined=joined):
            if joined:
                # Rolling back undoes the settings.
                async with self.connector.joined() as connection, savepoint(connection, keep=False):
                    await connection.execute(settings)
                    yield PostgresSession(connection)
            else:
                begin = f"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {settings}"
                async with asyncio.timeout(seconds), self._transaction(self._readers, begin) as session:
                    yield session

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        async with self.sealer_lock(wait=True) as session:
            assert session is not None
            yield session

    @asynccontextmanager
    async def sealer_lock(self, *, wait: bool) -> AsyncIterator[Session | None]:
        # The tables grow faster than their statistics, and every statement here has an index to use.
        begin = f"{self.begin}; SET LOCAL jit = off; SET LOCAL enable_seqscan = off"
        queue = await self._lock_queue.get() if wait else nullcontext()
        with self._explained():
            async with queue, self._transaction(self._writers, begin) as session:
                lock = "pg_advisory_xact_lock" if wait else "pg_try_advisory_xact_lock"
                yield None if await session.value(f"SELECT {lock}({_SEALER_LOCK})") is False else session

    @asynccontextmanager
    async def migrating(self) -> AsyncIterator[Session]:
        if self.in_transaction():
            async with self.connector.joined() as joined:
                yield PostgresSession(joined)
            return
        with self._explained():
            connection = await self.connector.connect()
            try:
                yield PostgresSession(connection)
            finally:
                connection.terminate()

    async def encoding_problem(self, session: Session) -> str | None:
        encoding = await session.value("SELECT current_setting('server_encoding')")
        if encoding == "UTF8":
            return None
        return (
            f"The database's encoding is {encoding}, and the log needs UTF-8: text outside ASCII can make "
            "a sync, a write or a query fail. Use a database that was made with "
            "`CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0`."
        )

    async def append(self, rows: Sequence[EntryRow], *, join: bool) -> Sequence[EntryRow]:
        with self._explained(joined=join):
            if join:
                async with self.connector.joined() as connection, savepoint(connection, keep=True):
                    return await self._append_new(connection, rows)
            pool = await self._writers.get()
            async with asyncio.timeout(APPEND_SECONDS):
                connection, stored = await pool.acquire(lambda connection: self._append(connection, rows))
            pool.release(connection, clean=True)
            return stored

    async def _append(self, connection: Any, rows: Sequence[EntryRow]) -> Sequence[EntryRow]:
        # Repeats are rare, and ON CONFLICT costs every row a second index look-up and WAL record.
        try:
            if len(rows) == 1:
                await connection.execute(_INSERT_ONE, *rows[0])
            else:
                await connection.execute(_INSERT_MANY, _as_json(rows))
        except self._errors as error:
            if _sqlstate(error) != _UNIQUE_VIOLATION:
                raise
            return await self._append_new(connection, rows)
        return ()

    async def _append_new(self, connection: Any, rows: Sequence[EntryRow]) -> Sequence[EntryRow]:
        status = await connection.execute(f"{_INSERT_MANY} ON CONFLICT (id) DO NOTHING", _as_json(rows))
        if status == f"INSERT 0 {len(rows)}":
            return ()
        sql = f"SELECT {self.entry_columns} FROM {LOG} l WHERE l.id = ANY($1::text[])"
        return await PostgresSession(connection).entries(sql, [row.id for row in rows])

    def is_about_a_row(self, error: BaseException | None) -> bool:
        # These classes are bad data, a constraint, a deadlock, a policy, a size limit and a host's trigger.
        return _sqlstate(error)[:2] in ("22", "23", "40", "44", "54", "P0")

    async def close_idle(self) -> None:
        for pools in (self._readers, self._writers):
            (await pools.get()).close_idle()

    def instant(self, params: Params, moment: datetime) -> str:
        # The time is sent as text, because asyncpg turns the calendar's ends into infinity.
        return f"(SELECT {params(str(moment))}::text::timestamptz)"

    def among(self, params: Params, values: Iterable[str] | Iterable[int], type: str = "text") -> str:
        return f"= ANY({params(list(values))}::{type}[])"

    def contains(self, params: Params, expression: str, text: str) -> str:
        return contains(params, expression, text)

    def is_ascii(self, expression: str) -> str:
        return f"octet_length({expression}) = length({expression})"

    def leading(self, column: str, value: str) -> str:
        # With ANY, the column is no constant to the planner, which so cannot drop it from the ORDER BY.
        return f"l.{column} = ANY(ARRAY[{value}::text])"

    def texts(self, params: Params, values: Iterable[str]) -> str:
        return f"unnest({params(list(values))}::text[]) AS t(value)"

    def spans(self, params: Params, spans: Sequence[Span]) -> str:
        lows, highs = params([span.low for span in spans]), params([span.high for span in spans])
        return f"unnest({lows}::bigint[], {highs}::bigint[]) AS r(low, high)"

    def scan(self, params: Params, scan: Scan, where: str, *, newer: bool, each: int) -> str:
        limit = params(each)

        def one_range(conditions: Sequence[str], first: Sequence[str] = ()) -> str:
            order = ", ".join(
                f"l.{name} {'ASC' if newer else 'DESC'}" for name in (*first, "timestamp", "seq")
            )
            return f"""(SELECT l.timestamp AS moment, l.seq AS place FROM {LOG} l
                        WHERE {" AND ".join([*conditions, where])} ORDER BY {order} LIMIT {limit})"""

        if not scan.columns:
            return f"SELECT 0 AS range, moment, place FROM {one_range([])} AS found"
        arrays = ", ".join(f"{params(values)}::text[]" for values in zip(*scan.keys, strict=True))
        equal = [f"l.{name} = k.{name}" for name in scan.columns]
        sorted_by = []
        if scan.index in ("model", "tenant_action"):
            # The index that lacks the first column also has the order, but holds every model or tenant.
            first = scan.columns[0]
            equal, sorted_by = [self.leading(first, f"k.{first}"), *equal[1:]], [first]
        found = one_range(equal, sorted_by)
        if any(key[-1] is None for key in scan.keys):
            # IS NULL does not count as a constant when the planner matches an ORDER BY to an index.
            last = scan.columns[-1]
            found += " UNION ALL " + one_range(
                [*equal[:-1], f"k.{last} IS NULL", f"l.{last} IS NULL"], [*sorted_by, last]
            )
        return f"""
            SELECT k.number - 1 AS range, moment, place
            FROM unnest({arrays}) WITH ORDINALITY AS k({", ".join(scan.columns)}, number),
                LATERAL ({found}) AS found"""

    def may_hold(
        self, params: Params, substring: Substring, columns: Sequence[str], documents: Sequence[str]
    ) -> str:
        return may_hold(params, substring, columns, documents)

    def using(self, index: str) -> str:
        return ""
