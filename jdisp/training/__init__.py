"""NN-Opt: levels that are trained for one objective, and then certified like any others."""

import sys

from jdisp.training import single
from jdisp.training.method import NNOpt
from jdisp.training.single import nn_opt
from jdisp.training.stored import TrainedLevels, load_levels

# One release held `nn_opt` in a module of this name, which imports and pickles may still use.
for_measure = sys.modules[f"{__name__}.for_measure"] = single

__all__ = ["NNOpt", "TrainedLevels", "load_levels", "nn_opt"]
