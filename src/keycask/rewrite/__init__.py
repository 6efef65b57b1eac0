"""Write files so that a key is never lost, and change a key's protection in place."""
