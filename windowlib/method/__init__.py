"""The paper's method, from NumPy arrays to NumPy arrays. Read `algorithm.py` first.

`solver/` solves Problem 2.1 quickly, and `extensions/` holds what is not in the paper.
"""
