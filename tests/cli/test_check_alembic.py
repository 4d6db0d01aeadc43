import pytest


@pytest.mark.only("sqlite")
@pytest.mark.parametrize(("version", "warns"), [("1.9.4", True), ("1.17.2", True), ("1.18.0", False)])
async def test_check_gives_the_line_for_an_alembic_without_plugins(
    audit, tmp_path, monkeypatch, version, warns
):
    (installed := tmp_path / f"alembic-{version}.dist-info").mkdir()
    (installed / "METADATA").write_text(f"Name: alembic\nVersion: {version}\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert ("import litestar_audit_alembic.install" in (await audit("check")).stdout) == warns
