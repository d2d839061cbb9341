from ecglab import explore
from ecglab.studies import Run


def test_without_the_records_the_neighbours_are_named(prose):
    panel = explore.shock(Run("shock_knn", data="simulated"))
    assert ", 0% of the neighbours are shockable" in panel.sentence.value
    panel.controls["position"].value = 70  # in the fibrillation
    held = "100% of the neighbours are shockable"
    assert held in panel.sentence.value
    assert f"scroll to 70%. In its SIMULATED fibrillation, {held}" in prose("00_start_here")
    assert "Nearest: shockable (" in panel.sentence.value
    assert "ecglab fetch" in panel.sentence.value


def test_with_the_records_the_neighbours_are_drawn(real):
    for name in ("vfdb", "mitdb", "noise"):
        real(name)
    panel = explore.shock(Run("shock_knn", data=real("cudb").parent))
    panel.controls["name"].value, panel.controls["position"].value = "cudb cu01", 60
    assert "Nearest: shockable (" in panel.sentence.value
    assert "ecglab fetch" not in panel.sentence.value
