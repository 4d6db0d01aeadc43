"""Lets `piccolo migrations` run from the root of a checkout. `DATABASE_URL` selects PostgreSQL."""

import os

from piccolo.conf.apps import AppRegistry

from litestar_audit.engines import AuditedPostgresEngine, AuditedSQLiteEngine

URL = os.environ.get("DATABASE_URL")
DB = AuditedPostgresEngine(config={"dsn": URL}, extensions=()) if URL else AuditedSQLiteEngine("audit.sqlite")
APP_REGISTRY = AppRegistry(apps=["litestar_audit.piccolo_app"])
