"""Mounts piccolo-admin and records what is done in it. Needs the `admin` extra."""

from importlib.util import find_spec

if find_spec("piccolo_admin") is None:
    raise ImportError("litestar_audit.admin needs piccolo-admin. Install litestar-audit[admin].")

from litestar_audit.admin.mount import mount_admin

__all__ = ["mount_admin"]
