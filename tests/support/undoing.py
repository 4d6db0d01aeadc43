"""A moment, a user, a guard and a form's submission, for the tests of undo."""

import asyncio
from datetime import UTC, datetime

from litestar.exceptions import PermissionDeniedException

OWNER = {"id": 7, "email": "owner@example.com", "role": "admin", "superuser": True}


async def moment():
    """A time that falls between the writes before and after it, also by SQLite's clock of milliseconds."""
    await asyncio.sleep(0.002)
    now = datetime.now(UTC)
    await asyncio.sleep(0.002)
    return now


def superusers_only(connection, handler):
    if not connection.user.get("superuser"):
        raise PermissionDeniedException("Only superusers may undo.")


async def submit(client, preview, headers=None, **typed):
    """Posts the preview's form, as a browser does."""
    form = preview.one("#apply")
    fields = {field["name"]: field["value"] for field in form.all("input")}
    return await client.post(form["action"], data={**fields, **typed}, headers=headers)
