"""What is said of a family: its record, what its parameters do, and its docstrings."""
