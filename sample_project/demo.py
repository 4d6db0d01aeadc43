"""What `make demo` runs: makes the keys, migrates, fills the sample data once, and serves."""

import asyncio
import os
import secrets
import subprocess
import sys
from pathlib import Path

import uvicorn
from piccolo.apps.migrations.commands.forwards import run_forwards
from piccolo.apps.user.tables import BaseUser

from history import History
from litestar_audit import PiccoloAuditRepository
from settings import DATA, SIGNING_KEY, TOKEN_SECRET

PASSWORD = "sample-password"
USERS = ("admin", "support", "warehouse")


def keep_secret(path: Path, text: str) -> None:
    path.touch(0o600)
    path.write_text(text)


def make_secrets() -> None:
    DATA.mkdir(0o700, parents=True, exist_ok=True)
    if not TOKEN_SECRET.exists():
        keep_secret(TOKEN_SECRET, secrets.token_urlsafe(32))
    if not SIGNING_KEY.exists():
        # From the data folder, where there is no app for Litestar to load.
        keygen = [sys.executable, "-m", "litestar", "audit", "keygen", "--name", "sample-shop"]
        printed = subprocess.run(keygen, cwd=DATA, check=True, capture_output=True, text=True).stdout
        keep_secret(SIGNING_KEY, printed.splitlines()[0].partition("=")[2])


async def prepare_database() -> None:
    migrated = await run_forwards("all")
    if not migrated.success:
        sys.exit(migrated.message)
    if await BaseUser.exists():
        return
    # One transaction, so that an interrupted first run leaves nothing half filled.
    async with BaseUser._meta.db.transaction():
        users = [
            await BaseUser.create_user(
                name,
                PASSWORD,
                email=f"{name}@example.com",
                active=True,
                admin=True,
                superuser=name == "admin",
            )
            for name in USERS
        ]
        history = History(users)
        await history.fill_tables()
        for entry in history.entries:
            await PiccoloAuditRepository().log(entry)


def main() -> None:
    make_secrets()
    asyncio.run(prepare_database())
    port = int(os.environ.get("PORT", "8000"))
    print(
        f"\n  Admin:     http://127.0.0.1:{port}/admin/"
        f"\n  Audit log: http://127.0.0.1:{port}/admin/audit"
        f"\n  Logins:    {', '.join(USERS)}. The password of each is {PASSWORD}\n",
        flush=True,
    )
    uvicorn.run("app:app", host="127.0.0.1", port=port, log_level="warning")


if __name__ == "__main__":
    main()
