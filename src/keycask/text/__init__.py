"""Find encoded data in text however it was pasted, and put new data back in the same style."""
