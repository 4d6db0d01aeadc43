"""Puts the top-level migrations into the wheel."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Migrations(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # In an editable install, a copy under site-packages would hide the package itself.
        if version != "editable":
            build_data["force_include"]["piccolo_migrations"] = "litestar_audit/piccolo_migrations"
