"""The SQLite and PostgreSQL stores."""
