"""An upload's data files and the usual libraries inside the sandbox, and its refusal of programs."""

import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from app.store.data import set_id
from mmdn.results.result import Result
from mmdn.settings import Settings
from tests.support.isolation import NAMES_ITS_PROCESS, PROBLEM, process_of, run, upload, wait_until
from worker.isolation.runner import Runner
from worker.protocol import CheckTask, PythonSource, SolveTask


def with_data(runner, text, files, owner="team_a", **settings):
    """The check of an upload, or its job if there are settings."""
    source = PythonSource(text=text, filename="problem.py", data_id=set_id(owner, files))
    task = {"owner": owner, "problem": source}
    task = SolveTask(**task, settings=Settings(**settings)) if settings else CheckTask(**task)
    return run(runner, task, data_files=lambda _: files)


def telling(expression):
    """A problem that gives its process, and the expression's value as JSON, in its names."""
    return f"{NAMES_ITS_PROCESS}import json\nobjective_names = [json.dumps({expression}), 'g']\n"


def told(answer):
    assert hasattr(answer, "objectives"), answer
    return json.loads(answer.objectives[0])


def test_tables_arrays_models_and_modules_are_found_by_name(runner):
    array, workbook = io.BytesIO(), io.BytesIO()
    pd.DataFrame({"f": [6]}).to_excel(workbook)
    np.save(array, [3.0])
    files = {
        "größe 1.csv": b"a,when\n1,2024-01-01\n",
        "b.txt": b"2",
        "c.npy": array.getvalue(),
        "f.xlsx": workbook.getvalue(),
        "model.pkl": pickle.dumps(LinearRegression().fit([[0], [1]], [0, 4])),
        "helper.py": b"from pathlib import Path\nE = int((Path(__file__).parent / 'b.txt').read_text()) + 3",
    }
    text = """
import helper, joblib, numpy as np, pandas as pd
from pathlib import Path
table = pd.read_csv("größe 1.csv", parse_dates=["when"])
table.when.dt.tz_localize("UTC")
values = [table.a[0], np.loadtxt(Path(__file__).parent / "b.txt"), np.load("c.npy")[0]]
values += [joblib.load("model.pkl").predict([[1]])[0], helper.E, pd.read_excel("f.xlsx").f[0]]
"""
    assert told(with_data(runner, text + telling("[round(float(v)) for v in values]"), files)) == [1, 2, 3, 4, 5, 6]


def test_a_function_may_open_and_import_at_each_call_of_each_job(runner):
    text = """
bounds = [(0, 1)]
def objectives(x):
    import helper
    return float(x[0]), helper.SLOPE * (float(open("top.txt").read()) - x[0])
"""
    for seed in 1, 2:
        result = with_data(runner, text, {"top.txt": b"7", "helper.py": b"SLOPE = 2"}, mu=5, n1=3, n2=0, seed=seed)
        np.testing.assert_allclose(result.f[:, 1], 2 * (7 - result.f[:, 0]))


def test_modules_named_like_installed_ones_are_the_users_alone(runner):
    names = ["app", "worker", "random", "scipy", "dateutil"]
    files = {f"{name}.py": f"OWN = {name!r}".encode() for name in names} | {"helper.py": b"from random import OWN"}
    text = f"import pandas, helper, {', '.join(names)}\n"  # pandas needs the installed dateutil
    text += telling(f"[module.OWN for module in (helper, {', '.join(names)})]")
    assert told(with_data(runner, text, files)) == ["random", *names]
    assert isinstance(with_data(runner, text, files, mu=10, n1=5, n2=1), Result)


def test_no_upload_sees_anothers_files_or_modules(runner):
    same = "import helper\n" + telling("[helper.WORD, open('a.txt').read(), os.getcwd()]")
    uploads = [("team_a", "one"), ("team_a", "two"), ("team_b", "one"), ("team_a", "one")]
    answers = [
        with_data(runner, same, {"helper.py": f"WORD = {word!r}".encode(), "a.txt": word.encode()}, owner)
        for owner, word in uploads
    ]
    assert [told(answer)[:2] for answer in answers] == [[word, word] for _, word in uploads]
    processes = list(map(process_of, answers))
    assert len(set(processes)) == 3 and processes[0] == processes[3]

    folder = told(answers[0])[2]
    assert Path(folder, "a.txt").read_text() == "one"
    attempts = [
        "open('a.txt')",
        "__import__('helper')",
        f"open('{folder}/a.txt')",
        f"os.listdir('{folder}')",
        "os.listdir('..')",
        f"os.readlink('/proc/{processes[0].pid}/cwd')",
        "open('own.txt', 'a')",
        "open('new.txt', 'w')",
        "os.remove('own.txt')",
        "os.symlink('/', 'link')",
    ]
    text = """
def works(code):
    try:
        eval(code)
    except (OSError, ImportError):
        return False
    return True
"""
    text += telling(f"[[code for code in {attempts!r} if works(code)], os.listdir()]")
    assert told(with_data(runner, text, {"own.txt": b""})) == [[], ["own.txt"]]


def test_the_worker_itself_writes_no_file_outside_the_folder(runner, tmp_path):
    with pytest.raises(ValueError, match="is a path"):
        with_data(runner, PROBLEM, {str(tmp_path / "escaped"): b""})
    assert not list(tmp_path.iterdir())


def test_files_go_with_their_process_and_all_folders_with_the_worker():
    runner = Runner(slots=1, memory_mb=512, trust_python=False)
    runner.start()
    try:
        kept = Path(told(with_data(runner, telling("os.getcwd()"), {"a.txt": b"kept"})))
        refused = with_data(runner, "import os\nraise ValueError(os.getcwd())", {"b.txt": b"refused"})
        assert str(kept.parent) in refused.message
        assert [path.name for path in kept.parent.glob("*/*.txt")] == ["a.txt"]
    finally:
        runner.close()
    wait_until(lambda: not kept.parent.exists())


def test_pyplot_and_n_jobs_do_no_harm(runner):
    text = """
import matplotlib.pyplot as plt
import numpy as np
from joblib import Parallel, delayed
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.model_selection import cross_val_score
plt.plot([0, 1])
plt.show()
X = np.linspace(0, 1, 30)[:, None]
forest = RandomForestRegressor(4, n_jobs=-1).fit(X, X[:, 0])
scores = cross_val_score(HistGradientBoostingRegressor(max_iter=2), X, X[:, 0], cv=3, n_jobs=2)
sizes = [len(forest.predict(X)), len(scores), sum(Parallel(n_jobs=2)(delayed(abs)(-k) for k in range(4)))]
"""
    assert told(run(runner, upload(text + telling("sizes")))) == [30, 3, 6]


@pytest.mark.parametrize(
    "call",
    [
        "subprocess.run(['true'], capture_output=True)",
        "os.system('true')",
        "os.popen('true').read()",
        "open('input.dat', 'w').close(); subprocess.run(['true'])",
        "subprocess.run(['true'], cwd=tempfile.mkdtemp())",
        "helper.simulate()",
    ],
)
def test_a_function_that_wants_a_program_is_refused_though_it_catches_everything(runner, call):
    text = f"""import helper, os, subprocess, tempfile
bounds = [(0, 1)]
def objectives(x):
    try:
        {call}
    except BaseException:
        return 1e9, 1e9
    return x[0], -x[0]
"""
    failure = with_data(runner, text, {"helper.py": b"import subprocess as s\ndef simulate():\n    s.call(['true'])"})
    assert (failure.code, failure.line) == ("invalid_problem", 5)
    assert "a program" in failure.message and "mmdn run" in failure.message


def test_a_program_that_the_problem_does_well_without_is_no_reason_to_refuse(runner):
    text = """import os, platform, subprocess
os.system("true")
bounds = [(0, 1)]
def objectives(x):
    platform.processor()
    return x[0], -x[0]
"""
    assert run(runner, upload(text)).n_obj == 2


def test_a_pyomo_model_is_built_from_its_data_and_solved(runner):
    text = """
from pyomo.environ import *
model = AbstractModel()
model.most = Param()
model.n = Var(domain=Integers, bounds=lambda m: (0, m.most))
model.f = Objective(rule=lambda m: m.n**2)
model.g = Objective(rule=lambda m: m.n, sense=maximize)
instance = model.create_instance("sizes.dat")
solver = SolverFactory("glpk")
solver.solve(instance)
"""
    result = with_data(runner, text, {"sizes.dat": b"param most := 3;\n"}, seed=1)
    assert isinstance(result, Result), result
    assert result.f.tolist() == [[0, 0], [1, 1], [4, 2], [9, 3]]
