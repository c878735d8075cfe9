"""Exports of tag databases to capture histories."""
