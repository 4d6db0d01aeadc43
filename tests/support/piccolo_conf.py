"""The Piccolo configuration of the processes that tests start."""

import os

from piccolo.conf.apps import AppRegistry

from tests.support.databases import engine_for

DB = engine_for(os.environ["DATABASE_URL"])
APP_REGISTRY = AppRegistry(apps=["litestar_audit.piccolo_app", "piccolo_admin.piccolo_app"])
