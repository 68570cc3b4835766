"""The SQL database: SQLite in a workspace, PostgreSQL as a service."""
