"""Protocols whose messages are bytes, and the format of those messages."""
