"""Comparisons over links: choosing what to send, and running its circuits."""
