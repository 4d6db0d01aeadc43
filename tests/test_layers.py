import ast

import pytest

from tests.support.databases import ROOT
from tests.test_hover_help import MODULES as PUBLIC_MODULES

PACKAGE = ROOT / "litestar_audit"
# What can be done with any repository, and the types of its answers.
ANY_STORE = (
    "core",
    *(f"repository.{name}" for name in ("protocols", "paging", "folding", "bulk_changes", "scope")),
    *(
        "history.past_state",
        "derived.summary",
        "undo.plan",
        "tracking.choices",
        "tracking.labels",
        "tracking.tracked_tables",
    ),
)
# What the pages work out from the entries that they have read.
FROM_ENTRIES = tuple(
    f"history.{name}" for name in ("lives", "logged_names", "record_entries", "related.differences")
)
# What works on the log's database, whatever the ORM.
DATABASE = (
    *("core", "db", "search", "repository", "tracking", "rows", "history"),
    *("sealing", "proofs", "removal", "derived", "undo", "streams"),
)
SEALED = ("db", "search", "sealing", "proofs", "removal", "derived", *ANY_STORE)
ORM = ("piccolo", "piccolo_api", "piccolo_admin", "asyncpg", "aiosqlite", "sqlalchemy", "psycopg")
WEB = ("litestar", "starlette", "jinja2")


@pytest.mark.parametrize(
    ("layer", "ours", "not_theirs"),
    [
        ("core", (), ORM + WEB),
        ("db", ("core",), ("piccolo", "sqlalchemy", *WEB)),
        ("search", ("core", "db", "derived", *ANY_STORE), ORM + WEB),
        ("tracking", ("core", "db", "repository", "orms"), ORM + WEB),
        ("rows", ("db", "tracking", "orms", "history.record_traces", *ANY_STORE), ORM + WEB),
        *((layer, DATABASE, ORM + WEB) for layer in ("repository", "history", "undo", "streams")),
        *((layer, SEALED, ORM + WEB) for layer in ("sealing", "proofs", "removal", "derived")),
        ("recording", ANY_STORE, ORM + WEB),
        ("transfer", (*DATABASE, "recording"), ORM + WEB),
        ("piccolo", (*DATABASE, "tables", "sqlalchemy.backend"), WEB),
        ("sqlalchemy", DATABASE, WEB),
        (
            "web",
            (*ANY_STORE, *FROM_ENTRIES, "orms", "repository.reader", "recording", "transfer.export"),
            ORM,
        ),
    ],
)
def test_a_layer_imports_only_what_lies_below_it(layer, ours, not_theirs):
    imported = set()
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported |= (
                    {node.module} if isinstance(node, ast.ImportFrom) else {n.name for n in node.names}
                )
    allowed = tuple(f"litestar_audit.{name}" for name in (layer, *ours))
    assert {
        name for name in imported if name.startswith("litestar_audit") and not name.startswith(allowed)
    } == set()
    assert {name.partition(".")[0] for name in imported}.intersection(not_theirs) == set()


def test_no_module_reaches_for_a_private_name_of_another():
    # Piccolo's documented API and that of named tuples begin with an underscore too.
    public = {"_meta", "_foreign_key_meta", "_make", "_asdict", "_replace", "_fields"}
    reached = []
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if ast.unparse(node.value) in ("self", "cls")}
        used = {node.attr for node in attributes} - own - public
        used |= {name.name for node in nodes if isinstance(node, ast.ImportFrom) for name in node.names}
        reached += [(path.name, name) for name in used if name.startswith("_") and not name.endswith("__")]
    assert reached == []


def test_only_the_code_for_the_orms_asks_what_the_host_has_imported():
    askers = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if "sys.modules" in path.read_text()
    }
    assert askers == {"orms.py", "piccolo", "sqlalchemy"}


def test_the_sample_imports_only_public_names():
    public = {(module.__name__, name) for module in PUBLIC_MODULES for name in module.__all__}
    imported = set()
    for path in (ROOT / "sample_project").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported |= {(getattr(node, "module", name.name), name.name) for name in node.names}
    ours = {(module, name) for module, name in imported if module.startswith("litestar_audit")}
    assert ("litestar_audit", "AuditPlugin") in ours
    assert ours - public == set()
