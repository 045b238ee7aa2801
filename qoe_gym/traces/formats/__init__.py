"""One module for each format. Those of tables have `matches(header)` and `read(header)`."""
