from mmdn.files.table import read_points
from mmdn.results.export import result_csv
from tests.support.results import result_of


def test_joiners_stay_in_names_and_hide_no_formula():
    names = ["هزینه\u200cها", "\u200d=1"]
    text = result_csv(result_of([[1, 2]], objectives=names))
    assert text.splitlines()[0] == f"x1,{names[0]},'{names[1]}"
    assert read_points(text.encode(), names, other_names=["x1"], objectives=True).tolist() == [[1, 2]]
