"""The `litestar audit` commands."""
