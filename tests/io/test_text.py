"""A table as people save it gives the same samples as a clean one."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecglab import InputError, read
from ecglab.io.formats import text
from ecglab.io.formats.scanner import scan

pytestmark = pytest.mark.filterwarnings("error")

SIGNALS = np.random.default_rng(0).normal(0, 0.8, (60, 2)).round(3)
TIMES = np.arange(60) / 250
ROWS = [f"{t:.3f},{a},{b}" for t, (a, b) in zip(TIMES, SIGNALS, strict=True)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "time,II,V\n" + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def load(content, name="ecg.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load


def table(heading, row):
    return "\n".join([heading, *(row(k, t, *SIGNALS[k]) for k, t in enumerate(TIMES))]) + "\n"


SAVED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Müller’s ECG\n" + CLEAN).encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "sep line": "sep=;\n" + GERMAN,
    "pipes": CLEAN.replace(",", "|"),
    "titles": "Ward 3, bed 12\nExported 2024-05-01 10:15\n\n" + CLEAN,
    "padded titles": "Holter export,,\nAge,54,\n2024,,\n,,\n" + CLEAN,
    "many titles": "".join(f"key {k},{k}\n" for k in range(25)) + CLEAN,
    "units row": "time,II,V\ns,mV,mV\n" + BODY,
    "units row of dashes": "time,II,V\n-,-,-\n" + BODY,
    "bracketed units row": "Time,II,V\n(sec),(mV),(mV)\n" + BODY,
    "quoted names": "'time','II',\"V\"\n" + BODY,
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "blank rows": "\n\ntime,II,V\n\n" + "\n".join([*ROWS[:9], "", " ", ",,", *ROWS[9:]]) + "\n,,\n",
    "comments": "# by hand\n" + CLEAN.replace(ROWS[5], f"# moved\n{ROWS[5]}"),
    "numpy heading": "# time II V\n" + BODY.replace(",", " "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows": "time,II,V\n" + BODY.replace("\n", ",\n"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "minus signs": CLEAN.replace("-", "−"),
    "capitals": CLEAN.replace("time", "TIME"),
    "other language": CLEAN.replace("time", "Czas"),
    "unnamed index": table(",time,II,V", lambda k, t, a, b: f"{k},{t},{a},{b}"),
    "index without a cell": table("time,II,V", lambda k, t, a, b: f'"{k + 1}",{t},{a},{b}'),
    "aligned": table("Time (s)   II (mV)   V (mV)", lambda k, t, a, b: f"{t:8.3f}{a:10}{b:9}"),
    "ruled": table("time II V\n---- -- -", lambda k, t, a, b: f"{t} {a} {b}"),
    "milliseconds": table("time_ms,II,V", lambda k, t, a, b: f"{4 * k},{a},{b}"),
    "time last": table("II,V,t", lambda k, t, a, b: f"{a},{b},{t}"),
    "exponents": table("time,II,V", lambda k, t, a, b: f"{t:.6e},{a:.6E},{b:+.6e}"),
    "text column": table("time,II,V,note", lambda k, t, a, b: f'{t},{a},{b},"at rest, supine"'),
    "dates": table("when,II,V", lambda k, t, a, b: f"2024-05-01 10:00:{t:06.3f},{a},{b}"),
    "rdsamp times": table(
        "'Elapsed time','II','V'\n'hh:mm:ss.mmm','mV','mV'",
        lambda k, t, a, b: f"'0:{t:06.3f}',{a},{b}",
    ),
    "rdsamp interval": table(
        "'sample interval','II','V'\n'0.004 sec','mV','mV'", lambda k, t, a, b: f"{k},{a},{b}"
    ),
    "rate in a title": table("Sample rate: 250 Hz\nII,V", lambda k, t, a, b: f"{a},{b}"),
    **{
        title: table(f"{title}\nII,V", lambda k, t, a, b: f"{a},{b}")
        for title in (
            *("4 msec/sample", "Sample interval: 0,004 s", "dt [ms] = 4", "250 samples/second"),
            *("Messrate,250 Hertz", "Fréquence d'échantillonnage : 250 Hz", "采样率：250"),
            *('# {"gain": 6, "sampling_rate": 250}', "Sample rate (kHz): 0.25", "rate: 72\nfs=250"),
        )
    },
    "heart rate above times": "Rate: 72\n" + CLEAN,
    **{
        date: table("when,II,V", lambda k, t, a, b, date=date: f"{date.format(t)},{a},{b}")
        for date in (
            *(
                "2020/01/01 10:00:{:06.3f}",
                "01-Jan-2020 10:00:{:06.3f}",
                "1 févr. 2020 9:00:{:06.3f}",
            ),
            '"Jan 1, 2020 1:00:{:06.3f} PM"',
        )
    },
    "remarks in some rows": CLEAN.replace(ROWS[5], f"{ROWS[5]},#* stood up,2"),
    "columns that most rows lack": "time,II,V,hr\n" + BODY.replace(ROWS[5], f"{ROWS[5]},72"),
    "quoted line break": table("time,II,V,note", lambda k, t, a, b: f"{t},{a},{b},").replace(
        f"{SIGNALS[5, 1]},\n", f'{SIGNALS[5, 1]},"stood up,\n1,2,3\n""dizzy"""\n'
    ),
    "line break in a heading": '"time\n(s)","II\n(mV)",V\n' + BODY,
    "heading on each page": CLEAN.replace(ROWS[30], f"\nPage 2\ntime,II,V\n{ROWS[30]}"),
    "sample counts": table("fs=250\nII,V\n60,60", lambda k, t, a, b: f"{a},{b}"),
    "footer": CLEAN + "\nMean,0.1,0.2\n60 rows exported\n",
    "ruled footer": CLEAN + "-----\nEnd of file\n",
    "four heading rows": "S,S,S\ntime,II,V\nCAL,CAL,CAL\ns,mV,no_units\n" + BODY,
    "rate in a cell": table("fs,250\nII,V", lambda k, t, a, b: f"{a},{b}"),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_same_recording(load, form):
    recording = load(SAVED[form])
    assert_array_equal(recording.signals, SIGNALS)
    assert (recording.fs, recording.leads) == (250, ("II", "V"))


@pytest.mark.parametrize(
    "form",
    [
        "clean",
        "decimal commas",
        "blank rows",
        "aligned",
        "dates",
        "quoted line break",
        "heading on each page",
        "footer",
    ],
)
def test_blocks_may_end_anywhere(load, form, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 301)
    recording = load(SAVED[form])
    assert_array_equal(recording.signals, SIGNALS)
    assert recording.fs == 250


@pytest.mark.parametrize("form", SAVED)
def test_the_scanner_of_long_tables_gives_the_same(load, form, monkeypatch):
    monkeypatch.setattr("ecglab.io.formats.table.LONG", 0)
    assert_array_equal(load(SAVED[form]).signals, SIGNALS)


@pytest.mark.parametrize("form", ["{!r}", "{:.0f}", "{:.3f}", "{:.18e}", "{:.15g}", "{:9.5f}"])
def test_the_scanner_rounds_as_python_does(form):
    rng = np.random.default_rng(0)
    values = rng.uniform(1, 10, 20_000) * 10.0 ** rng.integers(-4, 9, 20_000)
    cells = [form.format(x) for x in (values * rng.choice([-1, 1], 20_000)).tolist()]
    scanned = scan("".join(f"text;{cell};\n" for cell in cells), ";", ".", 3, [1, 2])
    assert_array_equal(scanned, [[float(cell), np.nan] for cell in cells])


@given(st.text('0123456789,,,..--e+ "#\n', max_size=12))
def test_the_scanner_declines_what_it_does_not_know(row):
    if (scanned := scan(row + "\n", ",", ".", 2, [0, 1])) is not None:
        cells = [line.split(",") for line in row.split("\n")]
        assert_array_equal(scanned, [[float(c.strip() or "nan") for c in line] for line in cells])


def test_units_come_from_headings_or_their_own_row(load):
    assert load(("time,II (µV),V [mV]\n" + BODY).encode("cp1252")).units == ("µV", "mV")
    assert load("time,II,V\ns,mV,V\n" + BODY).units == ("mV", "V")


@pytest.mark.parametrize("title", ["", "Holter export,,\n,,\n", "Holter export\n"])
@pytest.mark.parametrize("first", [0, 1, 54_000])
def test_a_counting_first_column_is_an_index(load, first, title):
    recording = load(title + "".join(f"{first + k},{995 + k % 7},1011\n" for k in range(9)), fs=360)
    assert recording.signals.tolist() == [[995 + k % 7, 1011] for k in range(9)]
    assert recording.sample_numbers.tolist() == list(range(first, first + 9))


def test_an_index_gives_no_rate(load):
    content = "'sample #','MLII','V5'\n0,995,1011\n1,995,1011\n"
    assert load(content, default_fs=360).leads == ("MLII", "V5")
    with pytest.raises(InputError, match=r"ecg\.csv: has no sampling rate.*--fs"):
        load(content)


def test_fs_overrides_the_file_and_default_fs_does_not(load):
    assert (load(CLEAN, fs=100).fs, load(CLEAN, default_fs=100).fs) == (100, 250)


@pytest.mark.parametrize("index", [True, False])
def test_numbered_headings_from_pandas_are_not_samples(load, index):
    assert_array_equal(load(pd.DataFrame(SIGNALS).to_csv(index=index), fs=1).signals, SIGNALS)


@pytest.mark.parametrize(
    "signal", [SIGNALS[:, 0], 0.8 + abs(SIGNALS[:, 0]) / 100, SIGNALS[:, 0] * 123.4]
)
@pytest.mark.parametrize("heading", ["", "ECG\n"])
def test_one_column_with_decimal_commas(load, heading, signal):
    content = heading + "".join(f"{x}\n" for x in signal.round(5)).replace(".", ",")
    assert_array_equal(load(content, fs=1).signals, signal.round(5)[:, None])


def test_a_column_may_start_with_integers_and_go_on_with_fractions(load):
    assert load("II,V\n0,1\n0.25,3\n-0.5,2\n", fs=1)["II"].tolist() == [0, 0.25, -0.5]


def test_two_columns_of_integers_are_not_one_of_decimals(load):
    assert load("995,1011\n996,1012\n995,1009\n995,1009\n", fs=1).signals.shape == (4, 2)


def test_a_watch_export(load):
    title = 'Name,A. N. Other\nDate of Birth,"1 Jan 1970"\nSample Rate,512 hertz\n\nUnit,µV\n\n'
    recording = load(title + "".join(f"{x}\n" for x in SIGNALS[:, 0]))
    assert_array_equal(recording.signals, SIGNALS[:, :1])
    assert recording.fs == 512


def test_one_long_row_per_lead(load):
    signals = np.tile(SIGNALS, (10, 1))
    rows = [",".join(map(str, signal)) for signal in signals.T]
    assert_array_equal(load("\n".join(rows), fs=1).signals, signals)
    assert_array_equal(load(f"II,{rows[0]}\nV,{rows[1]}", fs=1)["V"], signals[:, 1])
    assert load("1,2,3,4,5,4,3", fs=1)[0].tolist() == [1, 2, 3, 4, 5, 4, 3]


@given(st.data(), st.sampled_from([",", ";", "\t"]), st.sampled_from(["", "NaN", "NA", "#N/A"]))
def test_empty_cells_shift_nothing(tmp_path_factory, data, delimiter, blank):
    signals = SIGNALS.copy()
    signals.flat[data.draw(st.lists(st.integers(0, 119)))] = np.nan
    frame = pd.DataFrame({"II": signals[:, 0], "time": TIMES, "V": signals[:, 1]})
    path = tmp_path_factory.mktemp("gaps") / "ecg.csv"
    frame.to_csv(path, sep=delimiter, na_rep=blank, index=False)
    assert_array_equal(read(path).signals, signals)


def test_an_empty_cell_in_aligned_columns(load):
    recording = load(
        table("time II V", lambda k, t, a, b: f"{t:6.3f}{'' if k == 4 else a:>8}{b:>8}")
    )
    assert_array_equal(recording["V"], SIGNALS[:, 1])
    assert np.flatnonzero(np.isnan(recording["II"])).tolist() == [4]


def test_an_empty_row_without_a_clock_is_a_missing_sample(load):
    with pytest.warns(UserWarning, match="line 3 is empty"):
        assert_array_equal(load("II\n1.5\n\n2.5\n\n\n", fs=1)[0], [1.5, np.nan, 2.5])
    with pytest.warns(UserWarning, match="line 3 is empty"):
        assert_array_equal(load("II,V\n1.5,1\n,\n2.5,1\n,\n", fs=1)[0], [1.5, np.nan, 2.5])
    assert_array_equal(load('II\n""\n1.5\n""\n', fs=1)[0], [np.nan, 1.5, np.nan])


@pytest.mark.parametrize("fs", [125, 128, 257, 360, 750, 900, 1000, 199.5])
@pytest.mark.parametrize("form", [".3f", ".2f", ".5g", ".9f"])
def test_rounded_times_give_the_exact_rate(load, fs, form):
    assert load("t,II\n" + "".join(f"{95 + k / fs:{form}},1\n" for k in range(20_000))).fs == fs


@pytest.mark.parametrize("heading", ["", "t,II\n"])
@pytest.mark.parametrize(("start", "form"), [(0, ".2f"), (990, ".5g"), (945, ".5g")])
def test_times_coarser_than_the_step(load, heading, start, form):
    recording = load(heading + "".join(f"{start + k / 360:{form}},1.5\n" for k in range(20_000)))
    assert recording.signals.shape == (20_000, 1)
    assert recording.fs == pytest.approx(360, abs=0.5)


def test_a_clock_runs_through_midnight(load, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 301)
    times = pd.date_range("2024-05-01 23:59:59.9", periods=99, freq="4ms")
    assert load("".join(f"{time:%H:%M:%S.%f},1\n" for time in times)).fs == 250


@pytest.mark.parametrize("lead", [np.arange(60) / 100, np.arange(60), np.full(60, np.nan)])
def test_the_column_after_an_index_is_the_first_lead(load, lead):
    content = "".join(f"{k},{x},7\n" for k, x in enumerate(lead)).replace("nan", "")
    assert_array_equal(load(content, fs=360)[0], lead)


def test_times_without_a_unit_are_taken_as_milliseconds_aloud(load):
    with pytest.warns(UserWarning, match="taken as ms: 125 Hz"):
        assert load("time,II\n0,1\n8,2\n16,1\n").fs == 125


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,II,V\n", "holds no numbers"),
        (CLEAN + "1e7,1,1\n", "line 62: the time goes from 0.236 to 10000000; .* too large"),
        (CLEAN.replace(ROWS[20], f"{ROWS[20]}\n{ROWS[20]}"), "line 23: the time goes"),
        (CLEAN + BODY, "line 62: the time goes from 0.236 to 0"),
        (CLEAN.replace(ROWS[20], "paused\n" * 11 + ROWS[20]), "line 22: 3 cells expected"),
        (CLEAN + "time,I,V\n" + BODY, "line 62: 'time' is not a number"),
        ("t,II\n" + "".join(f"{k + max(k - 500, 0) * 0.4},1\n" for k in range(999)), "line 50"),
        ("n,II\n1,5\n2,5\n3,5\n\n3,5\n", "line 6: the sample number goes from 3 to 3"),
        (CLEAN + "0.240,0.1\n0.244\n", "line 62: 3 cells expected, 2 found; the file may be trunc"),
        (CLEAN.replace("2,0.", "2,?0."), "'.0.* is not a number; too much is garbled"),
        (CLEAN.replace(ROWS[0], "0,#DIV/0!,1"), "line 2: '#DIV/0!' is not a number"),
        ("#VALUE!\n0.5\n0.6\n", "line 1: '#VALUE!' is not a number"),
        ("# fs=500\n" + CLEAN, "states 500 Hz, but its times give 250"),
        ("II;V\n998;5\n1.002;6\n997;7\n", "thousands"),
        (bytes(range(256)) * 4, "neither text nor a known format"),
        ((",".join(["1.5"] * 513) + "\n") * 513, "limit"),
    ],
    ids=lambda value: str(value)[-24:],
)
@pytest.mark.parametrize("long", [0, text.LONG])
def test_faults_are_named(load, content, message, long, monkeypatch):
    monkeypatch.setattr("ecglab.io.formats.table.LONG", long)
    with pytest.raises(InputError, match=rf"ecg\.csv: .*{message}"):
        load(content, default_fs=1)


@pytest.mark.parametrize(
    "part", ["0.2", "0.240,0.1", "0.240,0.1,3e", "0.240,1,2\0\0", "0,1,2024-0"]
)
@pytest.mark.parametrize("end", ["", "\n\n"])
def test_a_last_row_that_was_cut_short_is_left_out(load, part, end):
    with pytest.warns(UserWarning, match="line 62 is cut short"):
        assert_array_equal(load(CLEAN + part + end).signals, SIGNALS)


def test_a_capture_may_start_in_the_middle_of_a_row(load):
    with pytest.warns(UserWarning, match="line 1 is cut short"):
        recording = load("31,0.5\n" + BODY)
    assert_array_equal(recording.signals, SIGNALS)
    assert recording.fs == 250


@pytest.mark.parametrize("start", [["0"] * 1500, ["0", "1", "-1"] * 900])
@pytest.mark.parametrize("heading", [[], ["EKG"]])
def test_decimal_commas_may_come_late(load, heading, start):
    content = "\n".join([*heading, *start, *map(str, SIGNALS[:, 0])]).replace(".", ",")
    assert_array_equal(load(content, fs=1)[0], [*map(int, start), *SIGNALS[:, 0]])


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("time,lead,value", "V", "II"), ("time,what,value", "PPG", "ECG"), ("", "rate of ecg", "ecg")],
)
def test_of_quantities_that_take_turns_one_is_read(load, heading, first, second, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 701)
    content = table(heading, lambda k, t, a, b: f"{t},{first},{b}\n{t},{second},{a}")
    with pytest.warns(UserWarning, match=f"only rows with {second} .* 60 of {first} are left out"):
        recording = load(content)
    assert (recording.fs, recording.leads) == (250, (second,))
    assert_array_equal(recording[0], SIGNALS[:, 0])
    with pytest.warns(UserWarning, match=f"only rows with {first}"):
        assert_array_equal(load(content, leads=[first])[0], SIGNALS[:, 1])


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("type", ["N", "V"]),
        ("phase", ["rest", "run"]),
        ("label", ["ECG ok", "ECG noisy"]),
        ("source", ["ECG", "ECG"]),
    ],
)
def test_other_columns_of_text_drop_no_row(load, heading, words):
    content = table(f"time,II,V,{heading}", lambda k, t, a, b: f"{t},{a},{b},{words[k // 9 % 2]}")
    assert_array_equal(load(content).signals, SIGNALS)


@pytest.mark.parametrize("cell", ['"[{}]"', '"{}"', "[{}]"])
@pytest.mark.parametrize("count", [20, 90_000])
def test_a_list_of_samples_in_a_cell_is_refused(load, cell, count):
    row = f'"1 May, 2024",300,{cell.format(", ".join(["-12"] * count))}\n'
    with pytest.raises(InputError, match="column 'signal' holds a list of samples"):
        load("date,rate,signal\n" + row * 2, fs=300)


@pytest.mark.parametrize(("mark", "space"), [(",", ";"), (";", " "), ("\t", ",")])
def test_a_list_in_a_cell_needs_no_quotes(load, mark, space):
    rows = ["rate", "signal"], ["300", space.join(["-12"] * 900)]
    with pytest.raises(InputError, match="column 'signal' holds a list of samples"):
        load("\n".join(map(mark.join, rows)), fs=300)


def test_a_jump_between_blocks_is_found(load, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 100)
    for k in range(12, 59):
        with pytest.warns(UserWarning, match=f"1 sample lost .* before line {k + 2};"):
            recording = load(CLEAN.replace(ROWS[k] + "\n", ""))
        assert_array_equal(
            recording.signals, np.where((TIMES[k] == TIMES)[:, None], np.nan, SIGNALS)
        )


def test_a_column_not_asked_for_is_not_parsed(load):
    content = CLEAN.replace(ROWS[3], f"0.012,{SIGNALS[3, 0]},off")
    assert_array_equal(load(content, leads=[None]).signals, SIGNALS[:, :1])


def test_a_workbook_follows_the_same_rules(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes, without numbers"])
    sheet = book.create_sheet()
    for row in [["Holter; export"], [], [None, "Time", "II", "V"], [None, "s", "mV", "mV"]]:
        sheet.append(row)
    signals = SIGNALS.copy()
    signals[[7, 59], 1] = np.nan
    for t, (a, b) in zip(TIMES, signals, strict=True):
        sheet.append([None, t, str(a), None if np.isnan(b) else b])
    book.save(tmp_path / "ecg.xlsx")
    recording = read(tmp_path / "ecg.xlsx")
    assert_array_equal(recording.signals, signals)
    assert (recording.fs, recording.leads, recording.units) == (250, ("II", "V"), ("mV", "mV"))
