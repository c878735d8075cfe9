"""A study to multinomials of symbolic cells."""
