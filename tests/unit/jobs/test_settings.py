import dataclasses
import json
import logging
from pathlib import Path

import pytest

from probewise.jobs.connection import connect, redis_url
from probewise.jobs.logs import _Formatter
from probewise.jobs.settings import Settings, SettingsError, variable


def test_flags_win_over_variables_and_variables_over_defaults():
    variables = {"PROBEWISE_PORT": "9000", "PROBEWISE_JOB_SECONDS": "2.5", "PROBEWISE_QUEUE_SHARE": ""}
    settings = Settings.from_environment(variables, port=9001, host=None)
    assert settings == Settings(port=9001, job_seconds=2.5)


def test_a_child_process_gets_the_same_settings():
    settings = Settings(data_dir=Path("/srv/ä b"), durability="everysec", callback_hosts=("mes", "erp:8443"))
    assert Settings.from_environment(settings.to_environment()) == settings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("PORT", "http"),
        ("PORT", "70000"),
        ("DURABILITY", "never"),
        ("JOB_SECONDS", "nan"),
        ("RETENTION_JOBS", "-1"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, text):
    with pytest.raises(SettingsError, match=f"PROBEWISE_{name} must be .*{text}"):
        Settings.from_environment({f"PROBEWISE_{name}": text})


def test_the_password_shows_in_no_message():
    settings = Settings(redis_url="redis://:hunter2/@127.0.0.1")
    with pytest.raises(SettingsError, match="not a valid URL") as refusal:
        connect(settings)
    assert "hunter2" not in f"{refusal.value} {settings}"


def test_a_missing_redis_is_explained(tmp_path):
    with pytest.raises(SettingsError, match="Set PROBEWISE_REDIS_URL"):
        redis_url(Settings(data_dir=tmp_path))


def test_every_setting_is_documented():
    manual = (Path(__file__).parents[3] / "docs" / "operations.md").read_text("utf-8")
    names = [variable(setting.name) for setting in dataclasses.fields(Settings)]
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("as_json", [True, False])
def test_a_users_text_stays_on_one_log_line(as_json):
    record = logging.makeLogRecord({"msg": "a\nb\x1b[2J", "levelname": "INFO", "job_id": "42"})
    line = _Formatter("budget", as_json).format(record)
    assert line.isprintable()
    assert json.loads(line)["job_id"] == "42" if as_json else line.endswith("job_id=42")
