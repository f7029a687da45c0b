import signal
import time

import pytest

from simulator.support.interrupts import safe_interrupts


@pytest.fixture(autouse=True)
def default_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_waits_until_a_kernels_result_is_built():
    constructor = {"__name__": "namedtuple_Flows", "signal": signal}

    def build_then_wait():
        with safe_interrupts():
            exec("signal.raise_signal(signal.SIGINT); built = True", constructor)
            for _ in range(1000):
                time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        build_then_wait()
    assert constructor["built"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
