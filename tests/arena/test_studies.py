"""Whole studies: where they run, what fails, what resumes and what is refused."""

import re
import sys
import time

import pytest

from tests.processes import started
from watchlearn.arena.cli import main

NOISY = """methods = ["auto", "mine.py:spsa"]\nseeds = 2\nmax_rounds = 12
[serve]\nanswers = "gaussian"\nsigma = [0.01, 0.1]\n"""


def test_the_results_are_equal_wherever_the_runs_are_played(arena):
    from distributed import LocalCluster

    over_grpc = arena.run(NOISY)
    assert list(over_grpc[0])[:10] == [
        *("method", "seed", "sigma", "rounds", "status"),
        *("share_left", "regret", "gain", "true_gain", "covered"),
    ]
    assert len({row["regret"] for row in over_grpc}) == 8
    assert arena.run(NOISY, "--in-process", "--workers", "2", output="two") == over_grpc
    assert arena.run(NOISY + "error = 0.1\nlose_reply = 0.1\nmalformed = 0.1", output="faults") == over_grpc
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert arena.run(NOISY, "--scheduler", cluster.scheduler_address, output="dask") == over_grpc


def test_over_grpc_the_follower_is_in_another_process(arena):
    (arena.folder / "who.py").write_text(
        "import os\n"
        "def buyer(price): return [os.getpid(), 0]\n"
        "def method(run):\n"
        "    if (yield run.game.start).action[0] == os.getpid(): raise ValueError('one process')\n"
    )
    study = 'follower = "who.py:buyer"\nmethods = ["who.py:method"]\nseeds = 1'
    assert arena.run(study)[0]["status"] == "finished"
    assert "one process" in arena.run(study, "--in-process", output="one")[0]["reason"]


def test_a_method_that_goes_wrong_fails_only_its_own_run(arena):
    reasons = {
        "raises": r"raised RuntimeError: <b>oh</b> dear \(mine.py, line \d+\)",
        "forbidden": "forbidden price: 80 for good 2",
        "hangs": "no round ended within 2 s",
        "dies": r"process ended \(exit code 7\)",
    }
    methods = [f"mine.py:{name}" for name in (*reasons, "fixed")]
    *failed, last = arena.run(f"methods = {methods}\nseeds = 1\nround_limit = 2", page=True)
    for row, reason in zip(failed, reasons.values(), strict=True):
        assert row["status"] == "failed" and re.search(reason, row["reason"]) and not row["share_left"]
    assert last["status"] == "finished"
    page = (arena.folder / "out" / "index.html").read_text()
    assert "&lt;b&gt;oh" in page and "<b>oh" not in page


def test_a_follower_that_crashes_fails_only_her_own_run(arena):
    study = 'methods = ["mine.py:spsa"]\nseeds = 1\nmax_rounds = 9\n[serve]\ncrash_after = [4, 100]'
    assert [(row["status"], row["rounds"]) for row in arena.run(study)] == [("failed", "4"), ("budget", "9")]


def test_a_study_that_is_killed_goes_on_where_it_was(arena):
    (arena.folder / "slow.py").write_text(
        "import pathlib, time\n"
        "def slow(run):\n"
        "    here = pathlib.Path(__file__).parent\n"
        "    with open(here / 'calls', 'a') as calls: calls.write('x')\n"
        "    while (here / 'calls').stat().st_size == 3: time.sleep(0.05)\n"
        "    yield run.nearest(run.rng.uniform(1, 8, 2))\n"
    )
    study, calls = 'methods = ["slow.py:slow"]\nseeds = 4\nin_process = true', arena.folder / "calls"
    with started(sys.executable, "-m", "watchlearn.arena", *arena.words(study, "--workers", "1")) as process:
        while not (calls.exists() and calls.read_text() == "xxx"):
            assert process.poll() is None
            time.sleep(0.05)
    with (arena.folder / "out" / "runs.jsonl").open("a") as log:
        log.write('{"key": "torn')
    resumed = arena.run(study)
    assert len(calls.read_text()) == 3 + 2
    assert arena.run(study) == resumed and len(calls.read_text()) == 5
    assert arena.run(study, output="afresh") == resumed


def test_an_edit_of_a_file_is_not_answered_with_old_results(arena):
    study = 'methods = ["mine.py:fixed"]\nseeds = 1'
    gains = [arena.run(study)[0]["true_gain"]]
    for name, old, new in (("mine.py", "level=3.0", "level=4.0"), ("buyer.toml", "[9, 9]", "[9, 8]")):
        (arena.folder / name).write_text((arena.folder / name).read_text().replace(old, new))
        gains.append(arena.run(study)[0]["true_gain"])
    assert list(map(float, gains)) == pytest.approx([11, 18, 16])


def test_a_key_is_swept_only_where_it_has_an_effect(arena):
    study = """methods = ["mine.py:fixed", "mine.py:boasts"]\nseeds = 1
        serve = { answers = ["exact", "gaussian", "approximate"], sigma = [1, 2], zeta = 0.1 }
        tuning.fixed.level = [3, 4]"""
    rows = arena.run(study)
    assert len(rows) == 4 * 3
    assert [(row["answers"], row["sigma"], row["fixed.level"]) for row in rows[:4]] == [
        *(("exact", "", "3"), ("exact", "", ""), ("exact", "", "4"), ("gaussian", "1", "3"))
    ]
    assert float(rows[2]["true_gain"]) == pytest.approx(18)


def test_a_function_may_draw_a_game_for_each_seed(arena):
    (arena.folder / "games.py").write_text(
        "def market(seed, goods):\n"
        "    game = {'kind': 'pricing', 'goods': goods, 'price': {'start': 1}, 'cost': {'linear': 1}}\n"
        "    return game, {'model': 'quadratic', 'linear': [5 + seed] * goods, 'quadratic': 1}\n"
    )
    study = 'draw = "games.py:market"\nmethods = ["mine.py:spsa"]\nseeds = 2\nmax_rounds = 2\n'
    rows = arena.run(study + "vary.draw.goods = [1, 3]")
    assert [float(row["possible_gain"]) for row in rows] == pytest.approx([4, 6.25, 12, 18.75])


def test_the_page_has_its_figures_and_the_manual_its_table(arena):
    manual = arena.folder / "manual.md"
    manual.write_text("Before\n<!-- arena:study -->\nstale\n<!-- /arena -->\nAfter\n")
    study = """methods = ["mine.py:spsa"]\nseeds = 2\nmax_rounds = 20
        vary.game.constants = { sigma = 1, lambda_leader = 1 }
        serve = { answers = "approximate", zeta = [0.001, 0.1] }"""
    arena.run(study, "--write", str(manual), page=True)
    out = arena.folder / "out"
    assert manual.read_text().split("\n\n")[1] + "\n" == (out / "summary.md").read_text()
    page = (out / "index.html").read_text()
    links = re.findall(r'href="(figures/[^"]*)"', page)
    assert len(links) == 12 and page.count("<svg") == 6 and "the paper's bound" in page
    for link in links:
        assert (out / link).read_bytes().startswith(b"%PDF" if link.endswith("pdf") else b"<?xml")


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("seed = 5", "seed: unknown key; did you mean 'seeds'"),
        ("seeds = 0", "seeds: must be a whole number"),
        ("max_rounds = [10, -1]", "max_rounds: must be a whole number"),
        ("sigma = 1", "sigma: belongs to the table serve"),
        ("[serve]\nseeds = 1", "serve.seeds: is no key of that table"),
        ("[serve]\nsigm = 1", "serve.sigm: unknown key; did you mean 'sigma'"),
        ('[serve]\nanswers = "gaussian"\nsigma = [0.1, -1]', "serve.sigma: is -1"),
        ('[serve]\nanswers = "gaussian"\nsigma = [0.1, "a"]', "serve.sigma: must be a number"),
        ('[serve]\nanswers = "gaussian"\nsigma = []', "serve.sigma: is an empty list"),
        ('[serve]\nanswers = "gaussian"', "serve.sigma: is missing"),
        ("[serve]\nzeta = 1", "serve.zeta: has no effect on exact answers"),
        ("[serve]\nhang = 2", "serve.hang: is 2"),
        ('[solve]\ntrials = "reel"', "solve.trials: 'reel' is unknown"),
        ('[solve]\nhistory = "none.csv"', "solve.history: .*none.csv"),
        ('methods = ["spsa"]\ntuning.spsa.radius = "far"', "tuning.spsa.radius: must be a number"),
        ("seeds = 10_000_000_000", "seeds: makes over 100,000 runs"),
        ('methods = ["auto", "oprro"]', "methods: 'oprro' is unknown here; did you mean 'opro'"),
        ('methods = ["mine.py:spas"]', "methods: .*has no function 'spas'; did you mean 'spsa'"),
        ('methods = ["yours.py:spsa"]', "methods: .*yours.py is not a file"),
        ('methods = ["mine.py:fixed"]\ntuning.fixed.levl = 1', "tuning.fixed.levl: .* mean 'fixed.level'"),
        ('follower = "nobody.toml"', "follower: .*nobody.toml"),
        ('follower = "game.toml"', "follower: game.toml, kind: this is a game file"),
        (
            'follower = { model = "logit", quality = [1, 2, 3] }',
            "follower: takes 3 prices, but game.toml has 2",
        ),
        ("vary.follower.quadratic = [1, -1]", "follower: buyer.toml, quadratic"),
        ('columns = ["regrets"]', "columns: 'regrets' is unknown"),
        ('[[case]]\nname = "a"\n[[case]]\nname = "b"\nserve.error = 7', r"case\[2\].serve.error: is 7"),
    ],
)
def test_the_whole_study_is_checked_before_its_first_run(study, message, arena, capsys):
    assert main(arena.words(study)) == 2
    assert re.search(f"study.toml, {message}", capsys.readouterr().err)
    assert not (arena.folder / "out").exists()


def test_another_programs_files_are_left_alone(arena, capsys):
    (arena.folder / "index.html").write_text("mine")
    assert main(arena.words("seeds = 1", output=".")) == 2
    assert "is not from a study" in capsys.readouterr().err
