import threading

import pytest

import keycask
from keycask.threads import side_by_side
from tests import keys


def test_both_run_at_once():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(side_by_side(meeting.wait, meeting.wait)) == [0, 1]


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_no_thread_outlives_a_failure(error):
    failing, before = threading.Event(), threading.enumerate()

    def fail():
        failing.set()
        raise error

    def linger():
        failing.wait()
        threading.Event().wait(0.05)

    with pytest.raises(error):
        side_by_side(fail, linger)
    assert set(threading.enumerate()) <= set(before)


def test_the_helpers_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda: 1, lambda: 1 // 0)


def test_without_a_thread_they_take_turns(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert side_by_side(lambda: "key", lambda: "iv") == ("key", "iv")


def test_openssl_opens_a_key_whose_iv_was_derived_beside_it():
    scheme = keycask.PKCS12PBE(iterations=60_000)
    encrypted = keycask.encrypt(keys.plain_der(), "password", scheme=scheme).pem
    assert keys.opened_by_openssl(encrypted, "password") == keys.plain_der()
    assert keycask.decrypt(encrypted, "password").der == keys.plain_der()
