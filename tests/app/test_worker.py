"""A worker whose server is gone."""

import multiprocessing

import pytest

from softdyno.app.work import worker


@pytest.mark.parametrize("leaves_an_answer_unread", [True, False])
def test_a_worker_ends_quietly_when_its_server_dies(tmp_path, capfd, leaves_an_answer_unread):
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    process = context.Process(target=worker._work, args=(far_end, tmp_path, ()), daemon=True)
    process.start()
    far_end.close()
    pipe.send((worker.progress, (1, 2)))
    if leaves_an_answer_unread:
        pipe.recv()
        assert pipe.poll(60)
    pipe.close()
    process.join(60)
    assert (process.exitcode, capfd.readouterr().err) == (0, "")
