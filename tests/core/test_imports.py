import ast
import subprocess
import sys

from tests.support.databases import ROOT

IMPORT = """
import sys, threading

def refuse(event, args):
    if event in ("socket.connect", "sqlite3.connect"):
        raise SystemExit(f"{event} on import")

sys.addaudithook(refuse)
import litestar_audit, litestar_audit.engines, litestar_audit.piccolo_app, litestar_audit.testing

store = litestar_audit.PiccoloAuditRepository()
assert "pytest" not in sys.modules and threading.active_count() == 1
try:
    store.engine
except litestar_audit.AuditConfigError as error:
    print(error)
"""


def test_importing_opens_no_connection_and_needs_no_piccolo_conf_or_pytest(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", IMPORT],
        cwd=tmp_path,
        env={"PICCOLO_CONF": "absent"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Define DB in piccolo_conf.py" in done.stdout
    assert list(tmp_path.iterdir()) == []


def test_the_core_imports_only_itself_and_the_standard_library():
    imported = set()
    for path in (ROOT / "litestar_audit/core").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported |= {getattr(node, "module", name.name) for name in node.names}
    outside = {name for name in imported if name.partition(".")[0] not in sys.stdlib_module_names}
    assert {tuple(name.split(".")[:2]) for name in outside} == {("litestar_audit", "core")}
