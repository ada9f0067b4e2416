"""Keep linear algebra on one thread.

The matrices here have a few hundred rows. At that size threads cost more than they save, and
one thread also gives the same digits on every number of cores.
"""

import sys
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller(scipy_loaded: bool) -> ThreadpoolController:
    """A controller sees only the libraries loaded so far, and SciPy brings a BLAS of its own."""
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Return a context inside which BLAS uses a single thread."""
    return _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
