"""Add "litestar_audit.piccolo_app" to the project's AppRegistry."""

from pathlib import Path

from piccolo.conf.apps import AppConfig

from litestar_audit.tables import AuditLog

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the migrations inside the package. A checkout has them beside it.
_PACKAGED = _PACKAGE / "piccolo_migrations"

APP_CONFIG = AppConfig(
    app_name="audit",
    migrations_folder_path=str(_PACKAGED if _PACKAGED.is_dir() else _PACKAGE.parent / "piccolo_migrations"),
    table_classes=[AuditLog],
)
