"""ASN.1: BER in and DER out. The layers above get plain values, never pyasn1's objects."""
