"""The errors that a user can cause. The command line prints each as one line."""


class InputError(ValueError):
    """A file, signal or parameter cannot be used. The message names it and the cause."""


class MissingDataError(InputError):
    """The data folder lacks a data set that the job needs."""


class DivergenceError(InputError, ArithmeticError):
    """An adaptive filter's coefficients grew without bound."""
