"""Entries to and from files."""
