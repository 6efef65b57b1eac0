from tests.writing.conftest import program

__all__ = ["program"]
