"""Writes logged values back into tracked tables."""

from contextlib import asynccontextmanager

from litestar_audit.rows.writer import RowWriter


@asynccontextmanager
async def row_writer(repository):
    async with repository.database.write() as session:
        yield await RowWriter.open(repository.database, session, repository.masking)
