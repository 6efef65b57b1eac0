"""Symmetric ciphers: one table of them, and one way to run any row."""
