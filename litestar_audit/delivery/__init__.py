"""Delivers the entries of requests to the repository, and keeps them while the store is down."""
