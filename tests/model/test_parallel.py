import threading
import time

from gpuflow.model.parallel import in_parallel


def test_the_limit_on_threads_holds_for_array_work_too(monkeypatch):
    def work(_):
        time.sleep(0.005)
        return threading.get_ident()

    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert len(set(in_parallel(work, range(8)))) == 1
