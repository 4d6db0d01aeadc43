"""Users, a guard and a form's submission, for the tests of the pages that undo."""

from litestar.exceptions import PermissionDeniedException

OWNER = {"id": 7, "email": "owner@example.com", "role": "admin", "superuser": True}


def superusers_only(connection, handler):
    if not connection.user.get("superuser"):
        raise PermissionDeniedException("Only superusers may undo.")


async def submit(client, preview, headers=None, **typed):
    """Posts the preview's form, as a browser does."""
    form = preview.one("#apply")
    fields = {field["name"]: field["value"] for field in form.all("input")}
    return await client.post(form["action"], data={**fields, **typed}, headers=headers)
