"""Mobility flows, invasion thresholds and epidemics on networks.

`__init__.pyi` lists the public names. Each loads on first use, so that the import is instant.
"""

import lazy_loader

from mobnet._support.version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
