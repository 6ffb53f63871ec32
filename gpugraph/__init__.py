"""Exact spanning forests, components and shortest paths, on a GPU or a tuned CPU path.

`__init__.pyi` lists the public names. Each is imported when first used, so importing the package loads neither NumPy,
numba nor CuPy.
"""

import lazy_loader

from gpugraph._core.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# These need SciPy and scikit-learn, so `import *` must not load them.
__all__.remove("csgraph")
__all__.remove("estimators")
