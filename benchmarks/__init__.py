"""Time keycask beside its peers: `make bench`."""
