"""Where `select` was released, for imports and pickles that name this module."""

from jdisp.certify.choosing import select

__all__ = ["select"]
