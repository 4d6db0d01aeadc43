"""Reads SQLite's time index in the log's order, however many entries share a timestamp."""

from litestar_audit.repositories.sql.database import LOG


def scan_by_time(where: str, direction: str, limit: str) -> str:
    """The query of `Database.scan`, for the `limit` nearest entries that pass `where`.

    All the entries of one statement share a timestamp, within which the index is in order of action.
    So the entries of the farthest timestamp are read for each action apart, which spares sorting them all.
    """
    log, at_edge = f"{LOG} l INDEXED BY {LOG}_time", "l.timestamp = (SELECT moment FROM edge)"
    return f"""
        SELECT 0 AS range, moment, place FROM (
            WITH RECURSIVE
                nearest AS (
                    SELECT +l.timestamp AS moment, l.rowid AS place FROM {log}
                    WHERE {where} ORDER BY l.timestamp {direction} LIMIT {limit}),
                edge AS (
                    SELECT {"max" if direction == "ASC" else "min"}(moment) AS moment FROM nearest
                    WHERE (SELECT count(*) FROM nearest) = {limit}),
                actions(name) AS (
                    SELECT (SELECT min(l.action) FROM {log} WHERE {at_edge})
                    UNION ALL
                    SELECT (SELECT min(l.action) FROM {log} WHERE {at_edge} AND l.action > actions.name)
                    FROM actions WHERE actions.name IS NOT NULL)
            SELECT moment, place FROM nearest WHERE moment IS NOT (SELECT moment FROM edge)
            UNION ALL
            SELECT (SELECT moment FROM edge), tied.rowid
            FROM actions CROSS JOIN {LOG} AS tied NOT INDEXED ON tied.rowid IN (
                SELECT l.rowid FROM {log} WHERE {at_edge} AND l.action = actions.name AND {where}
                ORDER BY l.rowid {direction} LIMIT {limit})
            ORDER BY moment {direction}, place {direction} LIMIT {limit})"""
