"""The former name of `windowlib.reader.members`."""

from windowlib.reader.members import read_members as read_spells

__all__ = ["read_spells"]
