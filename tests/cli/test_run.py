import shlex

import pytest

from conventions import Exponential, Uniform, simulate
from conventions.experiments import Experiment, load_results
from library import LoadBalancer, QueueSystem
from tests.cli.models import Fragile, Shift, Shop
from tests.cli.running import ROOT, conventions

BALANCER = "library:LoadBalancer"
MODELS = "tests.cli.models"
HOSTILE = '=1,"[/bold][red]x :smile: \x1b[2J\u202e<script>'


def run(model, options=""):
    return conventions("run", model, *shlex.split(options))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_example_agrees_with_erlangs_loss_formula():
    done = run(ROOT / "examples/load_balancer.toml", "--json")
    assert done.status == 0
    checked = 0
    for row in done.json()["summary"]:
        shares = [row["balance"], 1 - row["balance"]]
        loads = [share * 10 * 0.2 for share in shares]
        losses = [load / (1 + load) for load in loads]
        loss = shares[0] * losses[0] + shares[1] * losses[1]
        exact = {
            "loss_probability": loss,
            "loss_probability_1": losses[0] if shares[0] else None,
            "loss_probability_2": losses[1] if shares[1] else None,
            "throughput": 10 * (1 - loss),
        }[row["statistic"]]
        if exact is None:
            assert (row["n"], row["mean"]) == (0, None)
            continue
        half_width = (row["high"] - row["low"]) / 2
        assert half_width < 0.02 * exact
        # 1.65 widens a 95% t interval of 20 runs so that all 18 hold together with 95%.
        assert abs(row["mean"] - exact) < 1.65 * half_width
        checked += 1
    assert checked == 18


def test_every_setting_reaches_simulate():
    options = "--set balance=0.3 --until 50 --seed 4 --warmup 5 --resolution 1/64 --strict --json"
    expected = simulate(
        LoadBalancer(balance=0.3), until=50, seed=4, replication=2, warmup=5, resolution=1 / 64
    ).statistics
    [alone] = run(BALANCER, f"{options} --replication 2").json()["runs"]
    assert alone["replication"] == 2
    assert {name: alone[name] for name in expected} == expected
    assert run(BALANCER, f"{options} --replications 3 --workers 2").json()["runs"][2] == alone


def test_a_cluster_makes_the_runs():
    distributed = pytest.importorskip("distributed")
    options = "--until 20 --replications 3 --json"
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        done = run(BALANCER, f"{options} --cluster {cluster.scheduler_address}")
        assert cluster.workers[0].state.executed_count > 0
    assert done.json() == run(BALANCER, f"{options} --workers 0").json()


def test_a_sweep_over_distributions():
    options = "--set interarrival=3 --sweep 'service=Uniform(1, 2),Exponential(mean=2)' --until 90"
    runs = run("library:QueueSystem", f"{options} --json").json()["runs"]
    for row, service in zip(runs, [Uniform(1, 2), Exponential(mean=2)], strict=True):
        result = simulate(QueueSystem(interarrival=3, service=service), until=90)
        assert (row["service"], row["utilization"]) == (
            str(service),
            result.statistics["utilization"],
        )


def test_the_table_has_units_and_the_interval():
    options = "--sweep rate=1,2 --replications 5"
    rows = run(f"{MODELS}:Shop", f"{options} --json").json()["summary"]
    [row] = [row for row in rows if row["statistic"] == "sales" and row["rate"] == 2]
    text = run(f"{MODELS}:Shop", options).out
    title, heading, _, line = text[text.index("sales (") :].splitlines()[:4]
    assert title.startswith("sales ($/h$)") and "rate (1/h)" in heading
    shown = [float(word) for word in line.split() if word != "to"]
    assert shown == pytest.approx([1, 2, row["mean"], row["low"], row["high"], 5], abs=0.005)
    assert "only in --out and --json: levels" in text


def test_names_that_clash_with_columns_keep_their_own_values():
    text = run(f"{MODELS}:Clashing", "--sweep mean=7 --sweep scenario=9 --replications 2").out
    assert text.splitlines()[-1].split() == ["0", "7", "9", "70", "70", "to", "70", "2"]


def test_options_override_the_study_file(tmp_path):
    (tmp_path / "s.TOML").write_text(
        f'model = "{MODELS}:Shop"\nseed = 3\nreplications = 2\n'
        "[parameters]\nstock = 5\n[sweep]\nrate = [1, 2]"
    )
    runs = run("s.TOML", "--seed 0 --set rate=4 --sweep stock=6,7 --json").json()["runs"]
    assert [(row["rate"], row["stock"]) for row in runs] == [(4, 6), (4, 6), (4, 7), (4, 7)]
    assert runs[0]["sales"] == simulate(Shop(rate=4, stock=6), seed=0).statistics["sales"]
    assert "--set a value for: rate" in run("s.TOML", "--replication 1").err
    assert "replication 1, seed 3" in run("s.TOML", "--replication 1 --set rate=2").out


def test_scenarios_from_a_file_are_crossed_with_a_sweep(tmp_path):
    (tmp_path / "cases.csv").write_text("Rate;Stock\n0,5;2\n")
    runs = run(f"{MODELS}:Shop", "--scenarios cases.csv --sweep city=a,b --json").json()["runs"]
    assert [(row["rate"], row["stock"], row["city"]) for row in runs] == [
        (0.5, 2, "a"),
        (0.5, 2, "b"),
    ]


def test_precision_adds_replications():
    summary = run(f"{MODELS}:Shop", "--precision sales=0.05 --json").json()["summary"]
    [row] = [row for row in summary if row["statistic"] == "sales"]
    assert row["n"] > 100 and row["high"] - row["mean"] <= 0.05
    capped = run(f"{MODELS}:Shop", "--precision sales=0.1% --max-replications 12")
    assert "not within ±0.1%" in capped.err


@pytest.mark.parametrize("options", ["", "--replications 2 --workers 0"])
def test_json_is_strict_and_alone_whatever_the_model_prints(options):
    done = run(f"{MODELS}:Fragile", f"--set risk=0 --json {options}")
    assert list(done.json()) == ["runs", "summary"]
    assert "chatter" in done.err
    assert run(f"{MODELS}:Shop", f"--json {options}").json()["runs"][0]["nothing"] is None


def test_a_failed_run_shows_the_users_line_and_a_command_that_replays_it():
    draws = [simulate(Fragile(risk=0), replication=r).statistics["draw"] for r in range(10)]
    done = run(f"{MODELS}:Fragile", f"--sweep risk={sorted(draws)[1]!r} --replications 10 --json")
    assert (done.status, len(done.json()["runs"])) == (1, 9)
    assert "1 of 10 runs failed" in done.err
    command = done.err.partition("Replay it with: conventions ")[2].splitlines()[0]
    assert command.endswith(f"--replication {draws.index(min(draws))}")
    again = conventions(*shlex.split(command))
    assert again.status == 1
    for text in (done.err, again.err):
        assert 'raise ValueError(f"bad luck' in text
        assert text.count('File "') == 1


@pytest.mark.parametrize("city", ["None", " 5", "'a'", 'a, "b"', ""])
def test_a_replay_command_gives_back_the_same_parameters(city):
    values = {"rate": 0.1 + 0.2, "service": Uniform(1, 2), "shift": Shift.NIGHT, "route": []}
    study = Experiment(Shop(city=city, open_late=True, capacity=None, **values)).study
    [row] = conventions(*shlex.split(study.replay(0, 0))[1:], "--json").json()["runs"]
    expected = [city, 0.1 + 0.2, True, "Uniform(low=1, high=2)", [], None, "NIGHT"]
    names = ["city", "rate", "open_late", "service", "route", "capacity", "shift"]
    assert [row[name] for name in names] == expected


def test_a_run_that_passes_its_timeout_fails():
    done = run(f"{MODELS}:Endless", "--set sign=started --timeout 0.2")
    assert done.status == 1 and "1 of 1 runs failed" in done.err


@pytest.mark.parametrize("options", [[], ["--replications", 2, "--workers", 0]])
@pytest.mark.parametrize("risk", [0, 1])
def test_users_text_stays_text(options, risk):
    arguments = ["--set", f"label={HOSTILE}", "--set", f"risk={risk}", *options]
    done = conventions("run", f"{MODELS}:Fragile", *arguments)
    printed = done.out + done.err
    assert '=1,"[/bold][red]x :smile: \\x1b[2J\\u202e<script>' in printed
    assert "\x1b" not in printed


def test_out_writes_the_report_and_refuses_to_mix_studies(tmp_path):
    options = "--set risk=0 --replications 2 --out a/b"
    assert run(f"{MODELS}:Fragile", options).status == 0
    written = {path.name for path in (tmp_path / "a/b").iterdir()}
    assert written >= {"results.sqlite", "runs.csv", "summary.csv", "report.html"}
    changed = run(f"{MODELS}:Fragile", f"{options} --seed 1")
    assert changed.status == 2 and "seed" in changed.err
    assert load_results("a/b").study.settings["seed"] == 0


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("library:LoadBalancr", "", "Did you mean 'LoadBalancer'"),
        ("missing.py:Model", "", "no file missing.py"),
        ("missing.toml", "", "no file missing.toml"),
        (f"{MODELS}:Fragile", "", "--set risk=..."),
        (BALANCER, "--set balanse=1", "Did you mean 'balance'"),
        (BALANCER, "--set until=5", "Write --until 5"),
        (BALANCER, "--sweep rate=1..5", "List each value"),
        (BALANCER, "--set balance", "Write --set NAME=VALUE"),
        (BALANCER, "--set balance=half", "balance takes a number"),
        (BALANCER, "--set balance=2", "cannot take balance=2"),
        (BALANCER, "--set rate=1 --set rate=2", "given twice"),
        (BALANCER, "--set rate=1 --sweep rate=2,3", "both fixed"),
        (BALANCER, "--sweep rate=", "empty"),
        (BALANCER, "--sweep rate=1,,2", "rate takes a number"),
        (BALANCER, "--sweep balance=0,3", "Scenario 1"),
        (BALANCER, "--scenarios .", "Cannot read"),
        (BALANCER, "--sheet A", "--sheet needs --scenarios"),
        (BALANCER, "--until soon", "--until"),
        (BALANCER, "--until nan", "until must be a time"),
        (BALANCER, "--until 5 --warmup 5", "nothing to measure"),
        (BALANCER, "--resolution 0", "resolution must be"),
        (BALANCER, "--replications 0", "replications must be"),
        (BALANCER, "--replications 1000000000", "the limit is"),
        (BALANCER, "--replication 20", "write --replications"),
        (BALANCER, "--max-replications 20", "needs --precision"),
        (BALANCER, "--precision thruput=1", "Did you mean 'throughput'"),
        (BALANCER, "--workers -1", "workers must be"),
        (BALANCER, "--untill 5", "--until"),
    ],
)
def test_wrong_input_is_named_before_anything_is_written(model, options, message, tmp_path):
    done = run(model, f"{options} --out results")
    assert (done.status, done.out) == (2, "")
    assert message in done.err and "Traceback" not in done.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("options", ["", "--replications 2"])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("    oops = 1 +", "SyntaxError"),
        ("    oops = 1 / 0", "ZeroDivisionError"),
        ("    def initialize(self): self.couple(1, 2)", "couple"),
    ],
)
def test_a_broken_model_shows_the_users_line_and_none_of_ours(line, message, options, tmp_path):
    (tmp_path / "broken.py").write_text(
        f"from conventions import Coupled\nclass Broken(Coupled):\n{line}\n"
    )
    done = run("broken.py:Broken", options)
    assert done.status == 2
    assert line.strip() in done.err and message in done.err
    files = [text for text in done.err.splitlines() if 'File "' in text]
    assert files and all("broken.py" in text for text in files)


@pytest.mark.filterwarnings("default")
def test_warnings_and_failures_show_no_line_of_ours(tmp_path):
    (tmp_path / "careless.py").write_text(
        "import random\n"
        "from conventions import Atomic, Exponential\n"
        "class Careless(Atomic):\n"
        "    def initialize_constants(self):\n"
        "        Exponential(mean=-random.random())\n"
    )
    errors = conventions("run", f"{tmp_path / 'careless.py'}:Careless", "--replications", 2).err
    assert errors.startswith("Warning: Careless uses a random generator")
    assert errors.count('File "') == errors.count('careless.py", line 5') == 2
    assert "run.py" not in errors
