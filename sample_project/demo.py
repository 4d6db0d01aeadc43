"""What `make demo` runs: makes the keys, migrates, fills the sample data once, and serves."""

import asyncio
import os
import secrets
import subprocess
import sys
from pathlib import Path
from typing import Any

import uvicorn
from piccolo.apps.migrations.commands.forwards import run_forwards
from piccolo.apps.user.tables import BaseUser
from todays_work import do_todays_work

from history import History
from litestar_audit import sync_tracking
from settings import DATA, SIGNING_KEY, TOKEN_SECRET

PASSWORD = "sample-password"
STAFF = ("admin", "support", "warehouse")
MANAGERS = ("north", "south")
PUBLIC_KEY = DATA / "public.key"


def keep_secret(path: Path, text: str) -> None:
    path.touch(0o600)
    path.write_text(text)


def audit_command(*arguments: str, folder: Path) -> list[str]:
    """Run `litestar audit` in a folder, and return the words that it prints."""
    command = [sys.executable, "-m", "litestar", "audit", *arguments]
    environment = {name: value for name, value in os.environ.items() if name != "LITESTAR_APP"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout.split()


def make_secrets() -> None:
    DATA.mkdir(0o700, parents=True, exist_ok=True)
    if not TOKEN_SECRET.exists():
        keep_secret(TOKEN_SECRET, secrets.token_urlsafe(32))
    if not SIGNING_KEY.exists():
        # This runs away from the app, which cannot be imported until it has the key.
        settings = audit_command("keygen", "--name", "sample-shop", folder=DATA)
        private, public = (setting.partition("=")[2] for setting in settings)
        keep_secret(SIGNING_KEY, private)
        PUBLIC_KEY.write_text(public)
    if not PUBLIC_KEY.exists():
        PUBLIC_KEY.write_text(audit_command("public-key", folder=Path(__file__).parent)[-1])


async def prepare_database() -> None:
    migrated = await run_forwards("all")
    if not migrated.success:
        sys.exit(migrated.message)
    if await BaseUser.exists():
        if not await BaseUser.exists().where(BaseUser.username.is_in(list(MANAGERS))):
            print("This sample data has no shop logins. To get them, start with an empty database.")
        return
    # One transaction, so that an interrupted first run leaves nothing half filled.
    async with BaseUser._meta.db.transaction():
        # Hashing is slow on purpose, and the sample users share their password.
        alike: dict[str, Any] = {"password": BaseUser.hash_password(PASSWORD), "active": True}
        users = {
            name: BaseUser(
                username=name,
                email=f"{name}@example.com",
                admin=name in STAFF,
                superuser=name == "admin",
                **alike,
            )
            for name in (*STAFF, *MANAGERS)
        }
        for user in users.values():
            await user.save()
        await History([users[name] for name in STAFF], [users[name] for name in MANAGERS]).log.store()
    # The app reads the secrets as it is imported.
    from app import audit

    await sync_tracking(audit.track)
    await do_todays_work(users)


def main() -> None:
    make_secrets()
    asyncio.run(prepare_database())
    port = int(os.environ.get("PORT", "8000"))
    print(
        f"\n  Admin:        http://127.0.0.1:{port}/admin/"
        f"\n  Audit log:    http://127.0.0.1:{port}/admin/audit"
        f"\n  Staff logins: {', '.join(STAFF)}\n"
        f"\n  A shop's log: http://127.0.0.1:{port}/shop/login"
        f"\n  Shop logins:  {', '.join(MANAGERS)}\n"
        f"\n  The password of each login is {PASSWORD}\n"
        f"\n  Public key:   {PUBLIC_KEY.read_text()}\n",
        flush=True,
    )
    uvicorn.run("app:app", host="127.0.0.1", port=port, log_level="warning")


if __name__ == "__main__":
    main()
