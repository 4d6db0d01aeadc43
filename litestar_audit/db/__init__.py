"""Connections, sessions and migrations of the log, for each database."""
