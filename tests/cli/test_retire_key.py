import pytest

from litestar_audit.sealing.signing import PUBLIC_KEYS_VARIABLE, SigningKey
from tests.support.owner import fill


@pytest.mark.only("sqlite")
async def test_the_printed_line_works_as_an_option_and_in_the_environment(audit, store, monkeypatch):
    old, new = SigningKey.generate(), SigningKey.generate()
    await fill(store, [1])
    await audit("seal", signing_key=old.reveal())
    assert "successor" in (await audit("retire-key", old.public, exits=1, signing_key=old.reveal())).stderr

    done = await audit("retire-key", old.public, signing_key=new.reveal(), public_keys=[str(old.public)])

    [retired] = done.stdout.splitlines()
    assert retired.startswith(f"{old.public}+retired+1+")
    await audit("verify", "--public-key", retired, "--public-key", new.public)
    monkeypatch.setenv(PUBLIC_KEYS_VARIABLE, f"{retired},{new.public}")
    await audit("verify")
