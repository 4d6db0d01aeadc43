"""Purging and erasing."""
