"""A user's files, to one table. `read.py` shows the stages in order."""
