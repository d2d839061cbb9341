"""The errors that a user can cause. The command line and notebooks show each as one line."""

from pathlib import Path


class InputError(ValueError):
    """A file, signal or parameter cannot be used. The message names it and the cause."""

    def _render_traceback_(self) -> list[str]:
        """Return what IPython shows in place of the traceback. `%debug` still has the frames."""
        return [f"{type(self).__name__}: {' '.join(str(self).splitlines())}"]


class MissingDataError(InputError):
    """The data folder lacks a data set that the job needs."""


class DivergenceError(InputError, ArithmeticError):
    """An adaptive filter's coefficients grew without bound."""


def _no_such(what: str, path: Path) -> str:
    """Say where a relative path was looked for: a notebook's folder is not the project's."""
    return f"no such {what}" if path.is_absolute() else f"no such {what} in {path.parent.resolve()}"
