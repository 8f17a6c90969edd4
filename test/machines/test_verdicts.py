"""A quick part of the benchmark on nonlinear machines."""

import json

import pytest

from benchmarks import machines
from testbed.machines import study
from testbed.machines.study import Job


@pytest.mark.parametrize("job", [Job("gimbal", 0, True), Job("crane", 1, True)], ids=str)
def test_a_good_log_gives_usable_gains_that_hold_and_move(job):
    record = study.measure(job)
    assert record["verdict"] in machines.USABLE
    assert not study.judgement(record).failed("holding", "moving", "pushed")


def test_the_plan_covers_every_machine_amplitude_and_kind_of_log():
    jobs = study.jobs(machines.FLEET, range(20))
    assert len(jobs) >= 400
    for case in machines.FLEET:
        own = [job for job in jobs if job.case == case]
        assert len({job.seed for job in own}) == 20
        assert len({(job.moving, job.amplitude) for job in own}) == 2 * len(study.AMPLITUDES)


def test_a_run_resumes_with_the_designs_that_are_not_kept(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(machines, "folder", lambda: tmp_path)
    kept = tmp_path / "joint-0-rest.json"
    kept.write_text(json.dumps({"verdict": "refused", "reason": "as kept"}))
    machines.benchmark.main(["verdicts", "--seeds", "1", "--machines", "joint"])
    assert "| joint | 2 |" in capsys.readouterr().out
    made = json.loads((tmp_path / "joint-0-moving.json").read_text())
    assert made["verdict"] == "certified"
    assert made["friction"] < 0.15
    assert made["disk"] < 1.3
    assert not study.judgement(made).failed()
    machines.benchmark.main(["verdicts", "--failures", "--designs", "kept"])
    assert "| joint-0-rest | 0.5 | refused | no gains | as kept |" in capsys.readouterr().out
