"""The paper's mathematics, from NumPy arrays to NumPy arrays."""
