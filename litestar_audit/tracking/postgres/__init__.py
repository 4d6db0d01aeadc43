"""The triggers on PostgreSQL."""
