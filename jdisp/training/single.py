"""Where `nn_opt` was released, for imports and pickles that name this module."""

from jdisp.training.for_measure import nn_opt

__all__ = ["nn_opt"]
