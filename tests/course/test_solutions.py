"""Each lesson runs unanswered, every worked solution passes, and wrong answers get hints.

A lesson is run once for each population, in this process. nbval runs it in a real kernel.
"""

import re

import pytest

from mortkit_widgets.panel import Panel
from tests.course.lessons import LESSONS, cells_of, run_cell, solution_code, tagged

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::mortkit.DataWarning"),
    pytest.mark.filterwarnings("ignore::mortkit.ConvergenceWarning"),
]


def check_exercise(check, solution, variables, shipped):
    untouched = run_cell(check.source, variables)
    assert untouched.status == "unanswered", untouched

    solved = dict(variables)
    run_cell(solution_code(solution), solved)
    verdict = run_cell(check.source, solved)
    assert verdict.passed, verdict

    answer = verdict._answer
    assert answer.judge(-12345.678)[0] == "wrong"
    assert answer.mistakes, f"exercise {verdict.exercise} declares no likely mistake"
    # On other data a mistake may happen to give the right answer, and is then marked right.
    if shipped:
        for hint, wrong in answer.mistakes.items():
            assert answer.judge(wrong) == ("wrong", hint), f"exercise {verdict.exercise}"


@pytest.mark.parametrize("population", ["shipped", "SWE", "ISL"])
@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_lesson_and_its_solutions(path, population, request, tmp_path, monkeypatch):
    shipped = population == "shipped"
    if not shipped:
        request.getfixturevalue("hmd")
    monkeypatch.chdir(tmp_path)
    cells, variables = cells_of(path), {"__name__": "__main__", "display": lambda *shown: None}
    for place, cell in enumerate(cells):
        if cell.cell_type != "code":
            continue
        if tagged(cell, "check"):
            check_exercise(cell, cells[place + 1], variables, shipped)
            continue
        source = cell.source
        if tagged(cell, "data") and not shipped:
            source = re.sub(r"(?m)^POPULATION = .*$", f'POPULATION = "{population}"', source)
        shown = run_cell(source, variables)
        if isinstance(shown, Panel):
            assert shown.error == ""
    assert list(tmp_path.iterdir()) == [], "a lesson must leave no file in the student's folder"
