from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.columns import Boolean

ID = "2026-12-24T23:00:00:000000"
VERSION = "1.39.0"
DESCRIPTION = "Let a product be marked as deleted"


async def forwards() -> MigrationManager:
    manager = MigrationManager(migration_id=ID, app_name="shop", description=DESCRIPTION)
    manager.add_column("Product", "product", "is_deleted", column_class=Boolean, params={"default": False})
    return manager
