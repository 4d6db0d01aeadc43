"""Sealing, verification, and the removals that verification accepts."""
