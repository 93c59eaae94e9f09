"""The blocks where jobs begin."""
