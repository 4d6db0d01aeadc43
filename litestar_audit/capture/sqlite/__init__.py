"""Tracking on SQLite."""
