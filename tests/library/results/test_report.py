"""The report stands alone, keeps users' text as text, and its code repeats the run."""

import json
import re
from html import escape, unescape
from html.parser import HTMLParser

import numpy as np
import pytest

import mmdn
from tests.support.results import predicted_result, result_of

MARKUP = "</pre></svg><img src=x>"
OPTIONS = {MARKUP: {"cost": 0}, "tin": {"cost": 7}}


class Elements(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags = set()
        self.addresses = set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses |= {value for name, value in attributes if name.endswith(("src", "href"))}


def test_its_code_gives_the_same_design(tmp_path, monkeypatch):
    problem = {
        "name": MARKUP,
        "variables": [{"name": "size", "lower": 0, "upper": 1}, {"name": "metal", "options": OPTIONS}],
        "definitions": {"offset": 1},
        "objectives": [{"name": MARKUP, "formula": "size + metal.tin"}, {"name": "g", "formula": "(offset - size)^2"}],
    }
    result = mmdn.solve(problem, mu=20, n1=10, parameters={"offset": 2})
    wishes = {"weights": np.array([1, 3]), "upper": {"size": 0.6}}
    monkeypatch.chdir(tmp_path)
    result.report("report.html", shortlist=[0, 19], notes=f"{MARKUP}\nagreed", **wishes)
    text = (tmp_path / "report.html").read_text("utf-8")

    elements = Elements(text)
    assert "svg" in elements.tags and not elements.tags & {"img", "script", "link"}
    assert all(address.startswith("#") for address in elements.addresses)
    for words in f"<h1>{escape(MARKUP)}</h1>", "size: at most 0.6", "g: 3", ">Chosen<", ">Shortlist<", "Design 20":
        assert words in text
    assert "metal is tin: cost = 7" in text and "<td>agreed</td>" in text

    code, enclosed = map(unescape, re.findall("<pre>(.*?)</pre>", text, re.DOTALL))
    (tmp_path / "problem.json").write_text(enclosed, "utf-8")
    names = {}
    exec(code, names)
    assert names["design"] == result.choose(**wishes)
    assert names["result"].posed.settings.keys() == {"mu", "n1", "seed", "parameters"}


def test_nameless_formulas_are_enclosed_letter_for_letter():
    formulas = {"name": "formulas", "objectives": [{"name": "mass\u00a0[kg]", "formula": "x1"}]}
    posed = {"builtin": None, "bounds": [(0, 1)], "settings": {}, "inputs": [], "unused": [], "flat": []}
    result = result_of([[1]], formulas=formulas, posed=posed | {"bound_multipliers": []})
    text = result.report()
    assert json.loads(unescape(re.findall("<pre>(.*?)</pre>", text, re.DOTALL)[-1])) == formulas
    assert "<h1>f1</h1>" in text


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (predicted_result(), "The chosen design, as predicted"),
        (predicted_result(0), "too few rows were observed"),
        (result_of([[1, 2], [2, 1]], g=[[5], [3]], inequalities=["g1"], feasible=False), "Design 2</th><td>It misses"),
        (result_of(np.eye(5), warnings=["Mind <this>"]), "Warning: Mind &lt;this&gt;"),
        (result_of([[1]]), "The best design"),
    ],
)
def test_each_kind_of_result_is_worded_as_such(result, words):
    assert words in result.report()


@pytest.mark.parametrize("wish", [{"shortlist": [2]}, {"shortlist": "all"}, {"notes": [1]}, {"weights": [1]}])
def test_a_bad_wish_leaves_an_earlier_file_alone(wish, tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    with pytest.raises(mmdn.InputError) as refusal:
        result_of([[1, 2], [2, 1]]).report(tmp_path / "report.html", **wish)
    assert (refusal.value.field, (tmp_path / "report.html").read_text()) == (*wish, "earlier")
