import pytest

SCHEMA = {
    "postgres": """
        SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace
        UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = 'public'::regnamespace
        UNION ALL SELECT tgname FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1""",
    "sqlite": "SELECT name FROM sqlite_master ORDER BY 1",
}


@pytest.fixture
def empty(kind, make_database):
    return make_database(kind, migrated=False)


@pytest.fixture
def objects():
    """The names of all the tables, indexes, functions and triggers in a database."""
    return lambda database: database.outside(SCHEMA[database.kind]).split()


@pytest.fixture
def audit_objects(objects):
    """The names of those that belong to the log."""
    return lambda database: [name for name in objects(database) if "audit" in name]
