"""Middleware, pages and API. Knows the store protocols and no ORM."""
