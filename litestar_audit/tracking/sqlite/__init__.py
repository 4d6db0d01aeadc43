"""The triggers on SQLite."""
