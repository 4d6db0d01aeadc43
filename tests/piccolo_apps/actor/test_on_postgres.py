"""What the PostgreSQL engine does around a write is invisible to the app and to the server's log."""

import asyncpg
import pytest

from litestar_audit import audit_context

pytestmark = pytest.mark.only("postgres")

INSERT = "INSERT INTO product (name) VALUES ('Mate')"


@pytest.mark.parametrize("sql", [f"DO $$ BEGIN {INSERT}; COMMIT; END $$", "CALL outer_one()"])
async def test_a_block_that_commits_runs_once(product, database, sql):
    database.outside(f"""
        CREATE PROCEDURE "Inner one"() LANGUAGE plpgsql AS $$ BEGIN {INSERT}; COMMIT; END $$;
        CREATE PROCEDURE outer_one() LANGUAGE plpgsql AS $$ BEGIN CALL public."Inner one"(); END $$""")
    await product.raw(sql)
    assert database.outside("SELECT id FROM product WHERE name = 'Mate'") == "2"


async def test_a_write_that_fails_while_it_runs_is_not_sent_again(product, database):
    database.outside("""
        CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE feature_not_supported; END';
        CREATE TRIGGER veto BEFORE INSERT ON product FOR EACH ROW EXECUTE FUNCTION veto()""")
    with pytest.raises(asyncpg.FeatureNotSupportedError):
        await product.raw(INSERT)
    assert database.outside("SELECT last_value FROM product_id_seq") == "2"


async def test_a_server_that_logs_writes_logs_each_as_it_was_written(shop, product, engine, database):
    database.outside(f"ALTER DATABASE {database.name} SET log_statement = 'mod'")
    writes = [
        f"INSERT INTO product (name) VALUES ('{database.name}') RETURNING id",
        f"DELETE FROM product WHERE name = '{database.name}'",
    ]
    with audit_context(actor_id="ann"):
        for sql in writes:
            await engine.run_ddl(sql, in_pool=False)
    lines = (database.cluster.folder / "log").read_text().splitlines()
    assert [
        line.rpartition(": ")[2] for line in lines if "LOG:" in line and f"'{database.name}'" in line
    ] == writes
    assert [(entry.record_id, entry.actor_id) for entry in await shop.news()] == [("2", "ann")] * 2
