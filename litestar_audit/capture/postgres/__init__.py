"""Tracking on PostgreSQL."""
