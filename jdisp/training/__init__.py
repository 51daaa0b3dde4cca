"""NN-Opt: levels that are trained for one objective, and then certified like any others."""

from jdisp.training.for_measure import nn_opt
from jdisp.training.method import NNOpt
from jdisp.training.stored import TrainedLevels, load_levels

__all__ = ["NNOpt", "TrainedLevels", "load_levels", "nn_opt"]
