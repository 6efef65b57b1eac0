"""What keys are kept in: PEM and its wrappings, PKCS#8, traditional keys and PKCS#12."""
