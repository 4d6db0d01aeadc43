"""Writes logged values back into tracked tables."""

from contextlib import asynccontextmanager

from litestar_audit.repository.database import internals
from litestar_audit.rows.writer import RowWriter


@asynccontextmanager
async def row_writer(repository):
    async with internals(repository).database.write() as session:
        yield await RowWriter.open(internals(repository).database, session, repository.masking)
