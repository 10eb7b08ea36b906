import contextlib
import dataclasses
import hashlib
import hmac
import json
import socket
import threading
import time
from functools import partial
from urllib.parse import urlsplit

import pytest

from probewise.gateway.server import load_callback
from probewise.jobs import callbacks
from probewise.jobs.store import JobStore
from tests.support.gateway import SUM, application, complaint, receiver, running_gateway
from tests.support.service import until

SECRET = "sixteen characters or more"


def allowing(settings, *hosts):
    return dataclasses.replace(settings, callback_hosts=hosts, callback_secret=SECRET)


def ended_job(settings, url):
    api = application(settings)
    job_id = api.post("/v1/jobs", json=SUM | {"callback": url}).json["id"]
    api.post(f"/v1/jobs/{job_id}/cancel")
    return job_id


def deliver_all(settings):
    """Run a courier that tries three times, until nothing is due. Gives the count of each outcome."""
    store, stop = JobStore(settings), threading.Event()
    courier = callbacks.Courier(
        store.redis, partial(load_callback, store), settings.callback_hosts, SECRET, (0, 0)
    )
    thread = threading.Thread(target=courier.run, args=(stop,))
    thread.start()
    try:
        until(lambda: not store.redis.exists(callbacks.DUE, callbacks.ATTEMPTS))
    finally:
        stop.set()
        thread.join()
    return {name.decode(): int(count) for name, count in store.redis.hgetall(callbacks.OUTCOMES).items()}


def test_a_callback_is_signed_retried_and_sent_by_a_gateway_that_starts_later(settings):
    with receiver(500) as server:
        settings = allowing(settings, server.host)
        job_id = ended_job(settings, f"http://{server.host}/done?line=3")
        with running_gateway(settings) as gateway:
            until(
                lambda: b'callbacks_total{outcome="delivered"} 1.0' in gateway.call("GET", "/metrics")[1],
                pause=0.1,
            )
            record = gateway.call("GET", f"/v1/jobs/{job_id}")[1]
    assert [headers["Probewise-Attempt"] for _, headers, _ in server.calls] == ["1", "2"]
    for path, headers, body in server.calls:
        signed = dict(item.split("=") for item in headers["Probewise-Signature"].split(","))
        assert (
            signed["v1"]
            == hmac.new(SECRET.encode(), signed["t"].encode() + b"." + body, hashlib.sha256).hexdigest()
        )
        assert abs(int(signed["t"]) - time.time()) < 120
        assert (path, json.loads(body)) == ("/done?line=3", record)


def test_only_listed_hosts_are_accepted_or_called(settings):
    with receiver() as listed, receiver() as other:
        for chosen in (settings, allowing(settings, listed.host)):
            answer = application(chosen).post("/v1/jobs", json=SUM | {"callback": f"http://{other.host}/"})
            assert "/callback" in complaint(answer, 422)
        ended_job(allowing(settings, other.host), f"http://{other.host}/")
        assert deliver_all(allowing(settings, listed.host)) == {"dropped": 1}
    assert other.calls == []


def test_a_redirect_is_a_failure_and_is_not_followed(settings):
    with receiver() as other, receiver(302, 307, 308, location=f"http://{other.host}/") as server:
        settings = allowing(settings, server.host)
        ended_job(settings, f"http://{server.host}/")
        assert deliver_all(settings) == {"retried": 2, "abandoned": 1}
    assert (len(server.calls), other.calls) == (3, [])


def test_the_claim_of_a_gateway_that_died_runs_out(settings, monkeypatch):
    with receiver() as server:
        settings = allowing(settings, server.host)
        ended_job(settings, f"http://{server.host}/")
        monkeypatch.setattr(callbacks, "LEASE_SECONDS", 1)
        stop = threading.Event()

        def die(_):
            stop.set()
            raise OSError

        callbacks.Courier(JobStore(settings).redis, die, [], SECRET).run(stop)
        monkeypatch.undo()
        assert deliver_all(settings) == {"delivered": 1}
    assert [headers["Probewise-Attempt"] for _, headers, _ in server.calls] == ["2"]


def test_a_receiver_that_trickles_is_cut_off(monkeypatch):
    monkeypatch.setattr(callbacks, "ANSWER_SECONDS", 0.3)
    finished = []

    def trickle():
        with server.accept()[0] as link, contextlib.suppress(OSError):
            for _ in range(400):
                link.sendall(b"H")
                time.sleep(0.05)
            finished.append(True)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=trickle)
        thread.start()
        with pytest.raises((OSError, callbacks.http.client.HTTPException)):
            callbacks.post(urlsplit(f"http://127.0.0.1:{server.getsockname()[1]}/"), b"{}", {})
        thread.join()
    assert not finished
