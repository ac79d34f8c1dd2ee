"""The editor's slow work takes turns."""

import threading
import time

from inpaint_cli.editor.workers import Priority, Turns


def test_all_who_wait_get_their_turn_in_order_before_the_holder_goes_on():
    turns, order = Turns(), []

    def work(name):
        with turns:
            order.append(name)

    with turns:
        for name in "abc":
            threading.Thread(target=work, args=name).start()
            time.sleep(0.2)
        assert not order
        turns.let_others_in()
        assert order == list("abc")


def test_slow_work_waits_out_the_longest_lull():
    priority, started = Priority(), time.monotonic()
    with priority.urgent(0.3):
        pass
    with priority.urgent(0):
        pass
    priority.give_way()
    assert time.monotonic() - started >= 0.3
