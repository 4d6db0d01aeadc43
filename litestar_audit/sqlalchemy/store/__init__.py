"""The log's store, reached through SQLAlchemy's engines and sessions."""
