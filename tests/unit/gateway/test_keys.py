import hashlib
import json
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from probewise.cli.main import main
from probewise.gateway.listening import check_listening, is_loopback
from probewise.jobs.keys import KeyFile, KeyFileError, Role
from probewise.jobs.settings import Settings, SettingsError


def keys(folder, *arguments):
    return CliRunner().invoke(main, ["keys", *arguments, "--data-dir", str(folder)])


def test_a_key_is_printed_once_and_stored_only_as_a_hash(tmp_path):
    text = keys(tmp_path, "add", "cmm-1", "--role", "read-all").stdout.strip()
    file = KeyFile(tmp_path)
    assert (file.find(text).client, file.find(text).role) == ("cmm-1", Role.READ_ALL)
    assert text.split("_", 2)[2] not in file.path.read_text() + keys(tmp_path, "list").output
    assert hashlib.sha256(text.encode()).hexdigest() in file.path.read_text()
    assert stat.S_IMODE(file.path.stat().st_mode) == 0o600


def test_revoking_by_id_spares_the_clients_other_key_and_by_name_does_not(tmp_path):
    file = KeyFile(tmp_path)
    (old, old_text), (_, new_text), (_, other_text) = (
        file.add(name, Role.SUBMIT) for name in ("a", "a", "b")
    )
    assert keys(tmp_path, "revoke", old.id).exit_code == 0
    assert [bool(file.find(text)) for text in (old_text, new_text, other_text)] == [False, True, True]
    keys(tmp_path, "revoke", "a")
    assert [bool(key["revoked"]) for key in json.loads(keys(tmp_path, "list", "--json").stdout)] == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    "arguments", [("add", "two words"), ("add", "a\n"), ("add", ""), ("revoke", "nobody")]
)
def test_bad_names_are_bad_input(tmp_path, arguments):
    assert keys(tmp_path, *arguments).exit_code == 2
    assert KeyFile(tmp_path).is_empty()


def test_keys_added_at_the_same_time_are_all_kept(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        texts = list(pool.map(lambda n: KeyFile(tmp_path).add(f"cmm-{n}", Role.SUBMIT)[1], range(24)))
    assert all(map(KeyFile(tmp_path).find, texts))


@pytest.mark.parametrize("content", ["", "[]", '{"format": 2, "keys": []}', '{"format": 1, "keys": [{}]}'])
def test_a_damaged_key_file_is_neither_taken_as_empty_nor_overwritten(tmp_path, content):
    file = KeyFile(tmp_path)
    file.path.write_text(content)
    with pytest.raises(KeyFileError):
        file.is_empty()
    assert keys(tmp_path, "add", "a").exit_code == 1
    assert file.path.read_text() == content


def test_what_counts_as_loopback():
    assert all(map(is_loopback, ["127.0.0.1", "127.9.9.9", "localhost", "::1", "[::1]", "::ffff:127.0.0.1"]))
    assert not any(
        map(is_loopback, ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example", "127.0.0.1.example"])
    )


def test_listening_beyond_loopback_needs_a_live_key(tmp_path):
    settings, file = Settings(data_dir=tmp_path), KeyFile(tmp_path)
    check_listening(settings, "127.0.0.1")
    with pytest.raises(SettingsError, match="probewise keys add"):
        check_listening(settings, "0.0.0.0")
    file.add("a", Role.SUBMIT)
    check_listening(settings, "0.0.0.0")
    file.revoke("a")
    with pytest.raises(SettingsError):
        check_listening(settings, "0.0.0.0")


def test_the_gateway_command_refuses_before_it_listens(tmp_path, monkeypatch):
    monkeypatch.setattr("probewise.gateway.listening.listen", lambda _: pytest.fail("it would have listened"))
    outcome = CliRunner().invoke(main, ["gateway", "--host", "0.0.0.0", "--data-dir", str(tmp_path)])
    assert outcome.exit_code == 2
    assert "no API key" in outcome.stderr


def test_callbacks_are_never_unsigned(tmp_path):
    with pytest.raises(SettingsError, match="PROBEWISE_CALLBACK_SECRET"):
        check_listening(Settings(data_dir=tmp_path, callback_hosts=("mes.example",)), "127.0.0.1")
