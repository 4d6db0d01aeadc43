"""Runs the sample project as `make demo` does."""

import subprocess
import sys
from contextlib import asynccontextmanager

import httpx

from tests.support.apps import eventually
from tests.support.databases import ROOT

SAMPLE = ROOT / "sample_project"
LOGIN = {"username": "admin", "password": "sample-password"}


@asynccontextmanager
async def demo(environment):
    """Yields a client for the address that it prints."""
    command = [sys.executable, "demo.py"]
    with subprocess.Popen(command, cwd=SAMPLE, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = next(line for line in process.stdout if "/admin/audit" in line)
            url = printed.split()[-1].removesuffix("/admin/audit")
            async with httpx.AsyncClient(base_url=url, trust_env=False, timeout=60) as client:
                await eventually(lambda: _answers(client))
                yield client
        finally:
            process.terminate()


async def _answers(client):
    try:
        return await client.get("/")
    except httpx.ConnectError:
        return None
