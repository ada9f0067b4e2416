"""Installed by any route, outside the checkout and without Node.js, everything is there."""

import re

import pytest

from tests.course.lessons import EVERY_NOTEBOOK

pytestmark = pytest.mark.slow

FORECAST = """
import mortkit as mk, mortkit_widgets
print(mk.__file__, len(mk.load_gdp()), mk.load("finland", "male"), mk.load("usa"))
print(mortkit_widgets.LeeCarterPanel("denmark").forecast.years[-1])
"""


@pytest.mark.parametrize("route", ["binder", "editable", "git", "wheel"])
def test_route(machine, route, tmp_path):
    machine.install(route)
    plain = [
        re.sub(r"\x1b\[\d+m", "", machine.run("jupyter", *words.split(), "list"))
        for words in ("labextension", "server extension")
    ]
    assert re.search(r"mortkit v[\d.]+ enabled OK \(python, mortkit\)", plain[0]), plain[0]
    assert re.search(r"mortkit_widgets.server enabled", plain[1]), plain[1]
    assert re.search(r"mortkit_widgets.server [\d.]+ OK", plain[1]), plain[1]

    machine.run("mortkit", "lessons", tmp_path)
    assert len(list(tmp_path.rglob("*.ipynb"))) == len(EVERY_NOTEBOOK)
    output = machine.run("python", "-c", FORECAST)
    assert str(machine.clone if route == "editable" else machine.bin.parent) in output
    assert output.split()[-1] == "2022"


def test_binder_lays_out_the_course_on_a_python_that_we_support(machine):
    assert (machine.clone / "mortality-course" / "00_start.ipynb").is_file()
    runtime = (machine.clone / "binder" / "runtime.txt").read_text()
    assert int(re.fullmatch(r"python-3\.(\d+)\n", runtime)[1]) >= 11
    assert "No broken requirements" in machine.run("pip", "check")
