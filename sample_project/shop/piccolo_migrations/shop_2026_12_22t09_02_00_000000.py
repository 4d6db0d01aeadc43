from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.columns import ForeignKey
from piccolo.columns.base import OnDelete, OnUpdate
from piccolo.table import create_table_class

ID = "2026-12-22T09:02:00:000000"
VERSION = "1.39.0"
DESCRIPTION = "Give each shop a manager"


async def forwards() -> MigrationManager:
    manager = MigrationManager(migration_id=ID, app_name="shop", description=DESCRIPTION)
    params = {
        "references": create_table_class("BaseUser", class_kwargs={"tablename": "piccolo_user"}),
        "on_delete": OnDelete.set_null,
        "on_update": OnUpdate.cascade,
        "null": True,
    }
    manager.add_column("Shop", "shop", "manager", column_class=ForeignKey, params=params)
    return manager
