"""The one reader of tables: where a table is in its file, and what its cells say."""
