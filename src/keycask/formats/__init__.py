"""The containers that hold keys. Each is one module, and a row of the table in `table`."""
