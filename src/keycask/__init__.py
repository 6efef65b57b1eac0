"""Open, inspect and safely re-protect password-protected private keys."""

__version__ = "0.1.0"
