"""scrypt, written to be read beside RFC 7914. It is slow, and serves only as an oracle."""

import hashlib
import struct

_COLUMNS = [(0, 4, 8, 12), (5, 9, 13, 1), (10, 14, 2, 6), (15, 3, 7, 11)]
_ROWS = [(0, 1, 2, 3), (5, 6, 7, 4), (10, 11, 8, 9), (15, 12, 13, 14)]


def rotate(word, bits):
    word %= 2**32
    return (word << bits | word >> (32 - bits)) % 2**32


def xor(one, other):
    return bytes(a ^ b for a, b in zip(one, other, strict=True))


def salsa20_8(block):
    start = struct.unpack("<16I", block)
    x = list(start)
    for a, b, c, d in 4 * (_COLUMNS + _ROWS):
        x[b] ^= rotate(x[a] + x[d], 7)
        x[c] ^= rotate(x[b] + x[a], 9)
        x[d] ^= rotate(x[c] + x[b], 13)
        x[a] ^= rotate(x[d] + x[c], 18)
    return struct.pack("<16I", *((old + new) % 2**32 for old, new in zip(start, x, strict=True)))


def block_mix(blocks):
    x, mixed = blocks[-64:], []
    for at in range(0, len(blocks), 64):
        x = salsa20_8(xor(x, blocks[at : at + 64]))
        mixed.append(x)
    return b"".join(mixed[0::2] + mixed[1::2])


def ro_mix(x, n):
    table = []
    for _ in range(n):
        table.append(x)
        x = block_mix(x)
    for _ in range(n):
        x = block_mix(xor(x, table[int.from_bytes(x[-64:], "little") % n]))
    return x


def scrypt(password, salt, n, r, p, length):
    size = 128 * r
    lanes = hashlib.pbkdf2_hmac("sha256", password, salt, 1, p * size)
    mixed = b"".join(ro_mix(lanes[at : at + size], n) for at in range(0, p * size, size))
    return hashlib.pbkdf2_hmac("sha256", password, mixed, 1, length)
