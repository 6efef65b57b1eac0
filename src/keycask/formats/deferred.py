"""Let a row of the table name code that is imported only when a file needs it.

Every command loads the whole table, and most files need only one of its formats.
"""

from importlib import import_module
from typing import Any


class Deferred:
    """Stands for a function, given as `module.function` under `keycask.formats`."""

    def __init__(self, path: str) -> None:
        self._module, _, self._name = f"keycask.formats.{path}".rpartition(".")

    def load(self) -> Any:
        return getattr(import_module(self._module), self._name)

    def __call__(self, *arguments: Any) -> Any:
        return self.load()(*arguments)
