- id: keycask-audit
  name: keycask audit
  description: Refuse private keys that are plain or weakly protected.
  entry: keycask audit --pre-commit
  language: python
  types: [file]
  require_serial: true  # it uses every core itself
