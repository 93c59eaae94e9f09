"""The user's own code: finding it, hashing it, and gathering it for a worker."""
