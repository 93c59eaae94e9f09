"""The checks that ``check`` makes before a result is published."""
