"""The one reader of tables. `layout` finds a table in its file, `header` says what its columns
hold, `cells` parses them, and `log` makes a trace of them. Each uses only those before it.
"""
