"""The helpers read a test double as they read a request."""

from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from litestar_audit import audit_admin_action, extract_actor_info, extract_request_info


def limited_mock(**attributes):
    return MagicMock(spec=list(attributes), **attributes)


@pytest.mark.parametrize("double", [MagicMock, limited_mock, SimpleNamespace])
@pytest.mark.parametrize("header", ["user-agent", "User-Agent"])
async def test_a_double_gives_its_user_address_and_user_agent(double, header):
    user = MagicMock(id=7, email="ann@example.com")
    connection = double(user=user, client=MagicMock(host="192.0.2.1"), headers={header: "Sample/1.0"})
    assert extract_actor_info(connection) == (7, "ann@example.com")
    assert extract_request_info(connection) == ("192.0.2.1", "Sample/1.0")
    entry = await audit_admin_action(connection, "update", "User", 42)
    assert (entry.actor_id, entry.actor_email) == (7, "ann@example.com")
    assert (entry.ip_address, entry.user_agent) == ("192.0.2.1", "Sample/1.0")


@pytest.mark.parametrize("connection", [MagicMock(), MagicMock(user=None, client=None, headers={})])
def test_what_a_mock_was_not_given_is_unknown(connection):
    assert (extract_actor_info(connection), extract_request_info(connection)) == ((None, None), (None, None))


@pytest.mark.parametrize(("peer", "expected"), [("127.0.0.1", "192.0.2.1"), ("198.51.100.7", "198.51.100.7")])
def test_a_mocks_forwarded_header_is_believed_only_from_loopback(peer, expected):
    connection = MagicMock(client=(peer, 1), headers={"x-forwarded-for": "192.0.2.1"})
    assert extract_request_info(connection) == (expected, None)
