import io
import zipfile

import openpyxl
import pytest

import relsim_logic as rl

HEADER = ["source", "label", "target", "note"]


def workbook(row, stored=None, asks_for_calculation=True):
    """openpyxl stores no value with a formula. `stored` is the type and the value that another program would."""
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.calculation.fullCalcOnLoad = asks_for_calculation
    for cells in (HEADER, ["a", "r", "b"], row):
        book.active.append(cells)
    for cell in book.active[3]:
        if stored and cell.data_type == "f":
            cell.value = 12345
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if stored:
                text = text.replace('t="n"><v>12345</v>', 't="{}"><f>A2</f><v>{}</v>'.format(*stored))
            new.writestr(name, text)
    return changed.getvalue()


@pytest.mark.parametrize(
    ("row", "stored", "message"),
    [
        (["=A2", "=B2", "=C2"], None, "row 3: the source is a formula with no stored value"),
        (["b", "r", "=A2"], ("n", 0), "row 3: the target is a formula with no stored value"),
        (["b", "r", "#REF!"], None, "row 3: the target is the error #REF!"),
        (["b", "=A2", "c"], ("e", "#N/A"), "row 3: the label is the error #N/A"),
    ],
)
def test_a_cell_without_a_value_is_no_id(relsim, write, row, stored, message):
    outcome = relsim("info", write("g.xlsx", workbook(row, stored)))
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize("stored", [("str", "c"), ("n", 0), ("str", "#N/A")])
def test_a_formula_is_its_stored_value(relsim, write, stored):
    outcome = relsim("convert", write("g.xlsx", workbook(["b", "r", "=A2"], stored, False)), "-o", "-")
    assert f"b\tr\t{stored[1]}\n" in outcome.out and not outcome.err


@pytest.mark.parametrize(("stored", "has_notice"), [(None, True), (("e", "#DIV/0!"), True), (("str", ""), False)])
def test_a_property_without_a_value_is_absent(relsim, write, stored, has_notice):
    outcome = relsim("convert", write("g.xlsx", workbook(["b", "r", "c", "=A2"], stored)), "-o", "-")
    assert outcome.out.endswith("b\tr\tc\n") and ("row 3: the note is" in outcome.err) == has_notice


@pytest.mark.parametrize(("letter", "most"), [("a", 32_767), ("é", 32_767), ("😀", 16_383)])
def test_a_cell_is_measured_as_excel_measures_it(tmp_path, letter, most):
    graph = rl.Graph.from_edges([("a", "r", letter * most)])
    graph.write(tmp_path / "g.xlsx")
    assert rl.Graph.read(tmp_path / "g.xlsx") == graph
    with pytest.raises(rl.LimitError, match="a cell holds 32,767 characters"):
        rl.Graph.from_edges([("a", "r", letter * (most + 1))]).write(tmp_path / "g.xlsx")
