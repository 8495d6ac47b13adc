"""Quantum circuits that prepare probability distributions, by wavefunction flows.

The public API is the names in `__init__.pyi`, each imported when it is first used. Submodules are
internal and may change.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
