"""Exports and archives that prove themselves."""
