"""Measure which programs open which keys. Run it as `python -m tools.readers`."""
