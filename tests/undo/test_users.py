from piccolo.apps.user.tables import BaseUser

from litestar_audit import AuditQueryFilters, sync_tracking


async def test_no_password_fits_a_piccolo_user_who_is_brought_back(shop, store):
    await sync_tracking([BaseUser])
    await BaseUser.create_user("ann", "correct horse", active=True)
    await BaseUser.delete(force=True)
    [deleted] = await store.query(AuditQueryFilters(action="delete"))

    await store.undo(entry_id=deleted.id, partial=True)

    [user] = await BaseUser.select()
    for password in ("correct horse", "", user["password"]):
        assert await BaseUser.login("ann", password) is None
    await BaseUser.update_password("ann", "battery staple")
    assert await BaseUser.login("ann", "battery staple") == user["id"]
