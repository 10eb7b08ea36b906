import pytest

from probewise.gateway.waiting import MAX_WAIT_SECONDS, preferred_wait
from probewise.jobs.callbacks import check_url

ALLOWED = ("MES.example", "qs.example:8443", "[::1]:9000")


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("wait=10", 10),
        ("respond-async, Wait = 5", 5),
        ('wait="7"; x=y', 7),
        ("wait=" + "9" * 400, MAX_WAIT_SECONDS),
        *[(header, 0) for header in ("", "wait", "wait=-1", "wait=nan", "wait=5x", "await=5")],
    ],
)
def test_prefer(header, seconds):
    assert preferred_wait(header) == seconds


@pytest.mark.parametrize(
    "url",
    [
        "http://mes.example/done?part=1",
        "HTTPS://Mes.Example:444",
        "https://qs.example:8443/",
        "http://[::1]:9000/",
    ],
)
def test_allowed_callbacks(url):
    assert check_url(url, ALLOWED).hostname in ("mes.example", "qs.example", "::1")


@pytest.mark.parametrize(
    "url",
    [
        "https://qs.example/",
        "http://[::1]:9001/",
        "http://mes.example.other.example/",
        "http://other-mes.example/",
        "http://mes.example@other.example/",
        "http://user@mes.example/",
        "http://other.example/#mes.example",
        "http://other.example\\@mes.example/",
        "http://mes.example/\r\nHeader: value",
        "http://mes.example:port/",
        "http://[mes.example/",
        "ftp://mes.example/",
        "//mes.example/",
        "",
    ],
)
def test_refused_callbacks(url):
    with pytest.raises(ValueError, match=r"[Cc]allback"):
        check_url(url, ALLOWED)
