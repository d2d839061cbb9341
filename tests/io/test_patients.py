from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from ecglab import InputError, Recording, read
from ecglab.datasets.patients import find_patients, patient_files, read_patient
from ecglab.io import write

II, V, AVR = np.random.default_rng(0).normal(size=(3, 400))
PARTS = {"II": II[:380], "II_missing": II[380:], "V": V, "AVR": AVR}


def course(folder, number, pattern="ECG_{k}_{part}.mat", parts=PARTS):
    folder.mkdir(parents=True, exist_ok=True)
    for part, signal in parts.items():
        path = folder / pattern.format(k=number, part=part)
        if path.suffix == ".mat":
            savemat(path, {path.stem: signal[:, None]})
        else:
            np.savetxt(path, signal)
    return folder


@pytest.mark.parametrize("inner", ["", "ECG_{k}", "données/ECG_{k}_a02"])
@pytest.mark.parametrize(
    "pattern", ["ECG_{k}_{part}.mat", "ECG_{part}_{k}.csv", "ecg_{k}_{part}.CSV"]
)
def test_course_layouts(tmp_path, inner, pattern):
    for number in (10, 2):
        course(tmp_path / inner.format(k=number), number, pattern)
    found = find_patients(tmp_path)
    assert list(found) == ["2", "10"]
    patient = read_patient(found["10"])
    assert (patient.name, patient.fs, patient.gap) == ("10", 125, slice(380, 400))
    assert (patient.target_lead, patient.input_leads) == ("II", ("V", "aVR"))
    assert_array_equal(patient.truth, II)
    assert_array_equal(patient.target, np.append(II[:380], [np.nan] * 20))
    assert_array_equal(patient.inputs, np.column_stack([V, AVR]))
    assert len(patient_files(found["10"])) == 4


def test_a_patients_folder_reads_as_a_recording_without_the_answer(tmp_path):
    recording = read(course(tmp_path, 3))
    assert (recording.leads, recording.fs) == (("II", "V", "aVR"), 125)
    assert_array_equal(recording["II"], np.append(II[:380], [np.nan] * 20))


def test_another_target_and_rate_in_the_course_layout(tmp_path):
    patient = read_patient(course(tmp_path, 3), 250, target="v", inputs=["II"])
    assert (patient.fs, patient.gap) == (250, slice(380, 400))
    assert_array_equal(patient.truth, V)
    assert_array_equal(patient.inputs[:, 0], II)


def test_broken_patients_are_listed_and_fail_alone(tmp_path):
    course(tmp_path / "ECG_1", 1)
    course(tmp_path / "ECG_2", 2, parts={"II": II, "V": V})
    course(tmp_path / "ECG_3", 3, parts=PARTS | {"II_missing": II[390:]})
    (course(tmp_path / "ECG_4", 4) / "ECG_4_V.mat").write_bytes(b"MATLAB 5.0")
    (course(tmp_path / "ECG_5", 5) / "ECG_5_II_missing.mat").unlink()
    (tmp_path / "ECG_6").mkdir()
    found = find_patients(tmp_path)
    assert read_patient(found.pop("1")).name == "1"
    causes = ["lacks ECG_2_AVR", "10 withheld", r"4_V\.mat: is trunc", "5_II_missing", "0 record"]
    for path, cause in zip(found.values(), causes, strict=True):
        with pytest.raises(InputError, match=cause):
            read_patient(path)


@pytest.mark.parametrize(("fs", "gap"), [(2, slice(340, 400)), (125, slice(320, 400))])
def test_any_recording_is_a_patient(tmp_path, fs, gap):
    signals = np.column_stack([V + 90, V, II, AVR])
    write(tmp_path / "bed 4.csv", Recording(signals, fs, ["ABP", "V", "ECG II", "aVR"]))
    patient = read_patient(tmp_path / "bed 4.csv")
    assert (patient.name, patient.gap, patient.input_leads) == ("bed 4", gap, ("V", "aVR"))
    assert_array_equal(patient.truth, II)
    assert np.isnan(patient.target).sum() == 400 - gap.start
    assert read_patient(tmp_path / "bed 4.csv", target="abp").input_leads == ("ECG II", "V")


def test_recordings_that_cannot_be_scored(tmp_path):
    write(tmp_path / "one.csv", Recording(II, 125, "II"))
    write(tmp_path / "gap.csv", Recording(np.column_stack([np.append(II[1:], np.nan), V]), 125))
    with pytest.raises(InputError, match="needs another"):
        read_patient(tmp_path / "one.csv")
    with pytest.raises(InputError, match="missing samples in the last"):
        read_patient(tmp_path / "gap.csv")
    with pytest.raises(InputError, match="both the target and an input"):
        read_patient(tmp_path / "gap.csv", target=1, inputs=[1])


def test_names_are_unique_and_other_files_are_passed_over(tmp_path):
    files = ["a/r.csv", "b/r.csv", "b/r.edf", "r9.npy", "r10.npy", "r9.atr.csv", "README.txt"]
    for name in [*files, ".git/x.csv", "~$open.xlsx", "plot.png"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    with suppress(OSError):  # Windows may allow no symbolic links
        (tmp_path / "a" / "loop").symlink_to(tmp_path)
    assert list(find_patients(tmp_path)) == ["a-r", "b-r", "b-r-edf", "r9", "r10"]


def test_the_real_patients(real):
    found = find_patients(real("patients"))
    assert list(found) == list("12345678")
    assert read_patient(found["7"]).gap == slice(71_250, 75_000)
