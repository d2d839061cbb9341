"""The checks of notebook 20, on its solutions as a student might get them right or wrong."""

import json

import numpy as np
import pytest

from ecglab import InputError
from ecglab.exercises import check
from ecglab.report.plan import find_notebook
from ecglab.simulate import FourierBeat
from ecglab.studies.noise import subjects

LEVEL = "np.mean(x) + 2 * np.std(x)"
RISES = "np.flatnonzero(above & ~was_above)"
NEAR = "abs(report - beat) <= tolerance"
RIGHT = "agrees with the library"


def edited(old, new):
    """Return the function of the one exercise that holds `old`, with `new` in its place."""
    cells = json.loads(find_notebook("20_beat_sweep").read_bytes())["cells"]
    solutions = [cell for cell in cells if cell["metadata"].get("nbgrader", {}).get("solution")]
    (cell,) = (cell for cell in solutions if old in "".join(cell["source"]))
    variables = {"np": np}
    exec("".join(cell["source"]).replace(old, new), variables)
    return variables[cell["metadata"]["nbgrader"]["grade_id"]]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("np.sqrt(power)", "np.std(s) * 10 ** (-snr / 20)", RIGHT),
        ("np.sqrt(power)", "power", "not its square root"),
        ("snr / 10", "snr / 20", "where a power needs"),
        ("np.sqrt(power)", "np.std(s) * 10 ** (-snr / 10)", "where an amplitude needs"),
        ("/ 10 **", "* 10 **", "sign of the SNR"),
        ("np.var(s)", "np.mean(s**2)", "mean square"),
        (RISES, "[n for n in range(len(x)) if above[n] and (n == 0 or not above[n - 1])]", RIGHT),
        (RISES, "np.where(np.diff(above.astype(int), prepend=0) == 1)[0]", RIGHT),
        ("np.std(x)", "np.std(x, ddof=1)", RIGHT),
        (RISES, "np.flatnonzero(above)", "a beat for every sample over the threshold"),
        (RISES, "[n for n in range(len(x)) if above[n]]", "a beat for every sample"),
        (RISES, "np.flatnonzero(np.diff(above.astype(int)) == 1)", "one sample early"),
        (RISES, "np.flatnonzero(above[1:] & ~above[:-1])", "one sample early"),
        (RISES, f"{RISES} + 1", "by up to 1"),
        (RISES, "np.flatnonzero(was_above & ~above)", "where the signal falls"),
        (RISES, "np.flatnonzero(above != was_above)", "each crossing twice"),
        (RISES, "np.flatnonzero(np.diff(above))", "each crossing twice"),
        (RISES, "above & ~was_above", "True or False"),
        (RISES, "np.where(above & ~was_above)", "the tuple"),
        (RISES, "np.flatnonzero(above[1:] & ~above[:-1]) + 1", "the beat at sample 0"),
        (RISES, "[n for n in range(len(x)) if above[n] and not above[n - 1]]", "at sample 0"),
        (LEVEL, "2 * np.std(x)", "leaves the mean out"),
        ("near[0]", "min(near, key=lambda report: abs(report - beat))", RIGHT),
        (NEAR, "report - beat <= tolerance", "out of reach"),
        (NEAR, "beat - report <= tolerance", "out of reach"),
        (NEAR, "0 <= report - beat <= tolerance", "only on one side"),
        ("<= tolerance", "< tolerance", "exactly `tolerance` away"),
        ("free.remove(near[0])", "pass", "one report to two beats"),
        ("matched += 1", "matched += len(near)", "one beat to two reports"),
        ("return matched", "return sum(any(abs(true - r) <= 3) for r in reported)", "one beat to"),
    ],
)
def test_the_check_names_the_mistake(old, new, words, verdict):
    assert words in verdict(edited(old, new))


def test_the_sweep_runs_the_students_functions(notebook, capsys):
    edit = (RISES, "np.flatnonzero(above)[:3]")
    cells = notebook("20_beat_sweep", until="sweep", edit=edit, own_code=True, snrs=[-40])
    assert "CHECK FAILED: `threshold`" in capsys.readouterr().out
    cells.sweep.__globals__["noise_gain"] = lambda s, snr: 0
    counts = cells.sweep([subjects.synthetic(FourierBeat.builtin(), 75, 10)], 1)
    reported = counts.groupby("detector")["reported"].max().to_dict()
    assert reported == {"threshold": 3, "filtered": 3, "classical": 11, "ecglab": 11}
    with pytest.raises(InputError, match="set own_code = True"):
        check(cells.threshold)
