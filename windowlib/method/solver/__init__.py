"""The fast solver for Problem 2.1."""
