"""Add "litestar_audit.piccolo_app" to the project's AppRegistry."""

from piccolo.conf.apps import AppConfig

from litestar_audit.db.migrations import APP_NAME, FOLDER
from litestar_audit.tables import AuditLog

APP_CONFIG = AppConfig(app_name=APP_NAME, migrations_folder_path=str(FOLDER), table_classes=[AuditLog])
