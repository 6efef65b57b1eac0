#!/bin/sh
# Encrypt, inspect and decrypt a sample key, showing each step.
set -eu
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp "$(dirname "$0")/../fixtures/openssl/ec.pem" "$folder/plain.pem"
cd "$folder"
export KEY_PASSWORD='a password for the demo'

step() {
    printf '\n$ %s\n' "$*"
    "$@"
}

step keycask inspect plain.pem
step keycask encrypt plain.pem --passout env:KEY_PASSWORD -o key.pem
step cat key.pem
step keycask inspect key.pem
step keycask decrypt key.pem --passin env:KEY_PASSWORD -o again.pem
step cmp plain.pem again.pem
echo "The decrypted key is the original, byte for byte."
