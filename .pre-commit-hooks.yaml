- id: keycask-audit
  name: keycask audit
  description: Refuse private keys that are plain or weakly protected.
  entry: keycask audit
  language: python
  types: [file]
