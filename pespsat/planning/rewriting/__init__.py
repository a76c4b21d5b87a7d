"""Writing a changed plan into the tables that it was read from."""
