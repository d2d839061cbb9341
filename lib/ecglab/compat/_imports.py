"""Names of other libraries that release 1.1 promised, because one of its modules imported them."""
# ruff: noqa: F401

import warnings
from functools import cache

from threadpoolctl import ThreadpoolController
