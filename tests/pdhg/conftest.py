from ..simplex.conftest import few

__all__ = ["few"]
