"""`onboard campaign`, on real worker processes and a real Dask scheduler."""

import csv
import io
import json
import multiprocessing
import shlex
import signal
import sys
from contextlib import redirect_stdout

import psutil
import pytest

from cli.main import main
from config.shipped import DEMO_SCENARIO
from ground.campaign.folder import CampaignFolder

CAMPAIGN = f"""spacecraft = "agile-tdi"
orbit = '{DEMO_SCENARIO.with_name("diwata-2.tle")}'
start = 2020-03-18T00:00:00Z
duration_h = 0.07
[initial]
state = "nadir"
[campaign]
runs = 3
start_within_days = 3
[campaign.targets]
first_at_s = 220
[campaign.initial]
battery_percent = {{ min = 70, max = 90 }}
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("campaign") / "it's <b>.toml"
    path.write_text(CAMPAIGN)
    return path


@pytest.fixture(scope="module")
def pooled(file):
    """The folder of the campaign on two workers, and what it printed."""
    out = file.with_name("pooled")
    handler = signal.getsignal(signal.SIGTERM)
    with redirect_stdout(io.StringIO()) as output:
        assert main(["campaign", str(file), "--workers", "2", "--out", str(out)]) == 0
    signal.signal(signal.SIGTERM, handler)
    return out, output.getvalue()


def results(folder):
    return json.loads((folder / "results.json").read_text())


def test_the_printed_command_repeats_the_worst_run(pooled, onboard):
    out, output = pooled
    document = results(out)
    errors_deg = {r["seed"]: r["figures"]["errors_deg"] for r in document["results"]}
    assert [len(errors) for errors in errors_deg.values()] == [1] * 3
    worst = max(errors_deg, key=errors_deg.get)
    assert document["summary"]["worst_seed"] == worst
    with (out / "results.csv").open() as table:
        assert {int(r["seed"]): [float(r["error_max_deg"])] for r in csv.DictReader(table)} == (
            errors_deg
        )
    assert "<b>" not in (out / "report.html").read_text()

    line = output.partition("Worst run: ")[2].splitlines()[0]
    assert onboard(*shlex.split(line)[1:])[0] == 0
    with (out / f"seed-{worst}" / "captures.csv").open() as table:
        assert [float(row["error_deg"]) for row in csv.DictReader(table)] == errors_deg[worst]


def test_a_run_is_not_repeated_from_an_edited_file(pooled, onboard, tmp_path):
    (tmp_path / "edited.toml").write_text(CAMPAIGN.replace("min = 70", "min = 60"))
    status, _, errors = onboard("campaign", "edited.toml", "--out", pooled[0], "--repeat", 99)
    assert status == 2 and "holds another campaign" in errors
    assert not (pooled[0] / "seed-99").exists()


@pytest.mark.parametrize("processes", [False, pytest.param(True, marks=pytest.mark.accept)])
def test_a_dask_cluster_gives_the_results_of_the_pool(file, pooled, onboard, tmp_path, processes):
    distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    ) as cluster:
        sockets = psutil.Process().net_connections()
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        address = cluster.scheduler_address
        status, printed, _ = onboard("campaign", file, "--scheduler", address, "--json")
        assert cluster.scheduler.n_tasks == 3
    assert status == 0
    assert json.loads(printed) == results(pooled[0])


@pytest.mark.accept
def test_an_interruption_ends_the_workers_and_keeps_their_runs(file, pooled, onboard, monkeypatch):
    words, add = ("campaign", file, "--workers", 2, "--json"), CampaignFolder.add
    with monkeypatch.context() as patch:
        patch.setattr(
            CampaignFolder, "add", lambda *a: (add(*a), signal.raise_signal(signal.SIGTERM))
        )
        assert onboard(*words)[0] == 130
    assert not multiprocessing.active_children()
    _, printed, errors = onboard(*words)
    assert "has 1 of the 3 runs" in errors
    assert json.loads(printed) == results(pooled[0])


def test_it_resumes_from_a_log_that_was_cut_short(file, pooled, onboard, tmp_path, monkeypatch):
    monkeypatch.setattr("cli.work.campaign.run_on_pool", lambda job, n, _: (job(s) for s in n))
    log = tmp_path / "progress.jsonl"
    heading = (pooled[0] / log.name).read_text().splitlines()[0]
    expected = results(pooled[0])["results"]
    expected[0]["figures"]["safe_s"] = 123.0  # It would be lost if the run were flown again.
    lines = map(json.dumps, (*expected[:2], {"seed": 3, "failure": "it lost its worker"}))
    log.write_text("\n".join([heading, *lines, '{"seed": 3, "dra']))

    words = ("campaign", file, "--workers", 1, "--out", tmp_path)
    status, _, errors = onboard(*words)
    assert (status, "has 2 of the 3 runs" in errors) == (0, True)
    assert results(tmp_path)["results"] == expected

    status, _, errors = onboard(*words, "--hours", 0.08)
    assert (status, "holds another campaign; give --fresh" in errors) == (2, True)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--runs", 0), "--runs: expected a whole number >= 1"),
        (("--workers", 0), "--workers: 0 is not between"),
        (("--start-within-days", "nan"), "--start-within-days: expected"),
        (("--scheduler", ""), "expected tcp://HOST:PORT"),
        (("--out", DEMO_SCENARIO.parent), "is not empty and holds no campaign"),
        (("--out", DEMO_SCENARIO), "cannot keep a campaign there"),
    ],
)
def test_bad_options_are_refused(file, onboard, words, complaint):
    status, _, errors = onboard("campaign", file, *words)
    assert (status, errors.count("\n")) == (2, 1)
    assert complaint in errors


def test_without_dask_it_says_how_to_install_it(file, onboard, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "ground.campaign.cluster", raising=False)
    status, _, errors = onboard("campaign", file, "--scheduler", "")
    assert status == 2
    assert 'pip install ".[cluster]"' in errors
