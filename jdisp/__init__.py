"""Finite-sample, distribution-free bounds on how unequally a model's errors fall on people.

The names in `__init__.pyi` load on first use, so importing jdisp is instant and changes no global setting.
"""

import time as _time

import lazy_loader as _lazy_loader

__version__ = "0.1.0"
_IMPORTED_AT = _time.time()

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
