"""A user's files, to one table."""
