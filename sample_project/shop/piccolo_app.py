from pathlib import Path

from piccolo.conf.apps import AppConfig

from shop.tables import TABLES

APP_CONFIG = AppConfig(
    app_name="shop",
    migrations_folder_path=str(Path(__file__).parent / "piccolo_migrations"),
    table_classes=TABLES,
    migration_dependencies=["piccolo.apps.user.piccolo_app"],
)
