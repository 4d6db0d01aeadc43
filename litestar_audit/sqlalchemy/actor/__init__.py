"""Makes an SQLAlchemy engine tell the triggers who is writing."""
