"""The key files of OpenSSH and PuTTY, which share SSH's encoding of a key."""
