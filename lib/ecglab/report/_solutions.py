"""Solutions in a notebook's code, marked as nbgrader marks them."""

import re

_MARKER = re.compile(r"^ *### (BEGIN|END) SOLUTION *\n", re.MULTILINE)
_SOLUTION = re.compile(
    r"^( *)### BEGIN SOLUTION *\n.*?### END SOLUTION *$", re.MULTILINE | re.DOTALL
)
_FUNCTION = re.compile(r"^def (\w+)", re.MULTILINE)


def without_markers(code: str) -> str:
    """Return a cell's code with its solutions, but without the lines that mark them."""
    return _MARKER.sub("", code + "\n")[:-1]


def without_solutions(code: str) -> str:
    """Return a cell's code with each solution left for the student to write."""

    def stub(solution: re.Match[str]) -> str:
        indent, name = solution[1], _FUNCTION.findall(code, 0, solution.start())[-1]
        return (
            f'{indent}# YOUR CODE HERE\n{indent}raise NotImplementedError("write `{name}` first")'
        )

    return _SOLUTION.sub(stub, code)
