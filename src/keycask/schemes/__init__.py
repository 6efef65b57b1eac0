"""Password-based encryption and authentication of any message. Nothing here knows of keys.

A caller builds a recipe (`PBES2`, `PBMAC1` and the rest), which holds costs and lengths. Each use
of one, and each AlgorithmIdentifier that is read, is an `Encryption` or an `Authentication`,
which adds the salt and the IV.
"""
