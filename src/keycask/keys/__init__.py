"""The key itself, as PKCS#8, and its certificates. Nothing here knows how a key is protected."""
