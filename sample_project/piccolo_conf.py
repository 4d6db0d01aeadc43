from piccolo.conf.apps import AppRegistry

from litestar_audit.engines import AuditedPostgresEngine, AuditedSQLiteEngine
from settings import DATA, DATABASE_URL

DB = (
    AuditedPostgresEngine(config={"dsn": DATABASE_URL}, extensions=())
    if DATABASE_URL
    else AuditedSQLiteEngine(str(DATA / "shop.sqlite"))
)
APP_REGISTRY = AppRegistry(
    apps=["litestar_audit.piccolo_app", "piccolo_admin.piccolo_app", "shop.piccolo_app"]
)
