import json

import pytest

from litestar_audit import AuditEntry


@pytest.mark.only("sqlite")
async def test_list_export_and_tail_take_a_search(audit, store):
    for n, status in enumerate(["paid", "refunded", "paid"]):
        changes = {"status": {"old": "placed", "new": status}}
        await store.log(AuditEntry("update", model_name="Order", record_id=n, changes=changes))
    await store.seal()
    by_value = ["--changed-field", "status", "--old-value", "placed", "--new-value", "refunded"]
    for command in (["list", "--format", "jsonl"], ["export"], ["tail"]):
        for options in (["-q", "model:order REFUND"], by_value):
            assert json.loads((await audit(*command, *options)).stdout)["record_id"] == "1"
        assert "character 1" in (await audit(*command, "--search", "feild:x", exits=2)).output
    lines = (await audit("tail", "--after", 1, "-q", "paid")).stdout.splitlines()
    assert [json.loads(line)["position"] for line in lines] == [3]


@pytest.mark.only("sqlite")
async def test_list_names_an_impersonator(audit, store):
    for name in ("staff-7", "\x1b[2J"):
        await store.log(AuditEntry("update", actor_email="bob@example.com", metadata={"impersonator": name}))
    assert "\x1b" not in (await audit("list")).stdout
    _, line = (await audit("list", "-q", "impersonator:staff-7")).stdout.splitlines()
    assert "staff-7, acting as bob@example.com" in line
