import pytest

from wavetwin_services.runtime import precompile


@pytest.mark.heavy
def test_every_job_is_done_and_reported_although_one_ends_its_process(tmp_path, caplog):
    caplog.set_level("INFO", precompile.__name__)
    jobs = {"broken": (tmp_path / "absent").unlink} | {name: (tmp_path / name).touch for name in "abc"}
    precompile._share_out(jobs, 2)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a", "b", "c"]
    assert sorted(message.split()[0] for message in caplog.messages) == ["a", "b", "c"]
