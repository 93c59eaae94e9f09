import re
from fractions import Fraction

import pytest

from conventions import Exponential, ModelError
from conventions.experiments.files.study_files import KEYS, read_study
from tests.cli.running import ROOT

MODEL = 'model = "tests.cli.models:Shop"\n'
CLEAN = f"""{MODEL}until = 10
[parameters]
city = "Zürich"
route = [1, 2, 3]
[sweep]
rate = [1, 2.5]
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "study.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_study(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(" = ", "\xa0=\xa0"),
        CLEAN.replace("until = 10", 'Until = "10"').replace("[sweep]\nrate", "[Sweep]\nRate"),
    ],
)
def test_a_fixed_list_is_one_value_however_the_file_is_saved(read, content):
    study = read(content).experiment().study
    assert study.settings["until"] == 10
    assert study.given == {"city": "Zürich", "route": [1, 2, 3]}
    assert repr(study.scenarios) == "[{'rate': 1.0}, {'rate': 2.5}]"


def test_settings(read):
    study = (
        read(
            f'{MODEL}resolution = "1/60"\ntimeout = 5\nmax_replications = 50\nstrict = true\n'
            '[precision]\nsales = "5%"\nwaits.mean = 0.1\n'
        )
        .experiment()
        .study
    )
    assert study.settings["resolution"] == Fraction(1, 60)
    assert (study.timeout, study.max_replications, study.settings["strict"]) == (5, 50, True)
    assert study.precision == {"sales": "5%", "waits.mean": 0.1}


def test_listed_scenarios_are_crossed_with_the_sweep(read):
    request = read(
        f"{MODEL}[sweep]\nstock = [1, 2]\n"
        '[[scenarios]]\nservice = "Exponential(mean=2)"\n[[scenarios]]\ncapacity = "None"\n'
    )
    assert request.scenarios() == [
        listed | {"stock": stock}
        for listed in ({"service": Exponential(mean=2)}, {"capacity": None})
        for stock in (1, 2)
    ]


def test_paths_are_relative_to_the_file_in_either_style(read, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "cases.csv").write_text("stock\n4\n")
    (tmp_path / "data" / "kiosk.py").write_text("from tests.cli.models import Shop as Kiosk")
    request = read("model = 'data\\kiosk.py:Kiosk'\nscenarios = 'data/cases.csv'")
    assert request.scenarios() == [{"stock": 4}]


@pytest.mark.parametrize("design", ["latin_hypercube", "sobol"])
def test_a_sample_has_one_scenario_in_each_slice_and_follows_the_seed(read, design):
    text = f'{MODEL}design = "{design}"\nsamples = 8\n[ranges]\nrate = "2..10"\nstock = "1..8"'
    scenarios = read(text).scenarios()
    assert sorted(int(each["rate"]) for each in scenarios) == list(range(2, 10))
    assert sorted(each["stock"] for each in scenarios) == list(range(1, 9))
    assert scenarios == read(text).scenarios() != read(f"seed = 1\n{text}").scenarios()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("replicatons = 3", "Did you mean 'replications'"),
        ("[sweeps]\nrate = [1]", "Did you mean 'sweep'"),
        ("[sweep]\nrate = [1]\nuntil = 5", "Move it above the first [table]"),
        ("[sweep]\nrate = []", "[sweep]: rate needs a list"),
        ('[sweep]\ncity = "abc"', "[sweep]: city needs a list"),
        ("[sweep]\nraet = [1]", "Did you mean 'rate'"),
        ("[parameters]\nstock = 1.5", "[parameters]: stock takes a whole number"),
        ("[parameters]\nrate = [1, 2]", "rate takes a number"),
        ("[parameters]\nrate = 1\n[sweep]\nrate = [2]", "both fixed"),
        ("[sweep]\nrate = [2]\n[[scenarios]]\nrate = 1", "varied in two ways"),
        ("[[scenarios]]\nrate = 1\n[[scenarios]]\nrat = 1", "scenario 1: Shop has no parameter"),
        ("[scenarios]\nrate = 1", "[[scenarios]]"),
        ('scenarios = "missing.csv"', "There is no file"),
        ("sweep = 3", "Write [sweep]"),
        ("seed = 1\nSeed = 2", "given twice"),
        ("seed = true", "seed takes a whole number"),
        ("samples = 8", "no effect without 'ranges'"),
        ('[ranges]\nrate = "1..2"', "samples = 64"),
        ('design = "random"\n[ranges]\nrate = "1..2"', "one of latin_hypercube, sobol"),
        ("until = 0,5", "line 2, column 10)\n    until = 0,5\nWrite a decimal point"),
        ("[parameters]\ncity = “Bern”", "straight quotation marks"),
        ("[parameters]\nservice = Exponential(2)", "Put text in quotation marks"),
        ('scenarios = "C:\\data\\cases.csv"', "forward slashes"),
        ('scenarios = "new\\tests.csv"', "forward slashes"),
        ("until = " + "[" * 5000, "nested too deeply"),
        (f"[sweep]\nrate = {[*range(400)]}\nstock = {[*range(400)]}", "100,000 scenarios"),
    ],
    ids=lambda text: text[:40],
)
def test_a_wrong_study_is_refused(read, content, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        read(f"{MODEL}{content}\n").experiment()


def test_the_reference_page_lists_every_key():
    page = (ROOT / "docs/reference/study-files.md").read_text(encoding="utf-8")
    assert [key for key in KEYS if not re.search(rf"^\| `\[*{key}\]*`", page, re.M)] == []


def test_a_code_page_that_breaks_the_syntax_is_named(tmp_path):
    # The second byte of this letter is a backslash.
    path = tmp_path / "study.toml"
    path.write_bytes('model = "library:LoadBalancer"\nsheet = "表"\n'.encode("cp932"))
    with pytest.raises(ModelError, match="Save it as UTF-8"):
        read_study(path)
