"""How fast something spreads when contacts have memory.

A question is a link process, a contagion rule and a graph. This namespace holds those values;
`smoulder.solvers` and `smoulder.simulate` are two routes from them to an answer.

Names load on first use, so that the command line's help needs no scientific library.
``__init__.pyi`` lists them.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
