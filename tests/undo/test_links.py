async def link_of(tables, entry):
    return (await tables.repository.undone_by([entry])).get(entry.id)


async def test_a_link_follows_each_undo_of_the_undo(tables):
    entry = await tables.entry("UPDATE cart SET total = 11 WHERE id = 1")
    first = await tables.undo(entry_id=entry.id)
    second = await tables.undo(request_id=first.request_id)
    [reversal] = await tables.entries(request_id=second.request_id, action="audit.undo")
    assert (await link_of(tables, entry)).reversed_by == reversal.id

    [write] = await tables.entries(request_id=second.request_id, action="update")
    await tables.undo(entry_id=write.id)
    link = await link_of(tables, entry)
    assert (link.request_id, link.reversed_by) == (first.request_id, None)


async def test_a_partial_undo_is_linked_only_to_the_rows_that_it_wrote(tables):
    await tables.run("INSERT INTO account (login, password) VALUES ('ann', 'a')")
    request = await tables.run("UPDATE account SET password = 'b'; UPDATE cart SET total = 0 WHERE id = 1")
    await tables.undo(request_id=request, partial=True)
    cart, account = await tables.entries(request_id=request)
    assert (await link_of(tables, cart)).left == ("password of account",)
    assert await link_of(tables, account) is None


async def test_a_restored_cascade_is_linked_only_to_its_own_entries(tables):
    request = await tables.run("UPDATE cart SET total = 0; DELETE FROM cart WHERE id = 3")
    entries = await tables.entries(request_id=request)
    [delete] = [e for e in entries if (e.action, e.model_name) == ("delete", "cart")]
    await tables.restore("cart", 3, at=delete, with_related=True)
    links = await tables.repository.undone_by(entries)
    assert links.keys() == {entry.id for entry in entries if entry.action == "delete"}
    assert {(link.with_related, link.whole_request) for link in links.values()} == {(True, False)}
