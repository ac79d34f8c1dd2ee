"""The editor's slow work takes turns."""

import threading
import time

from inpaint_cli.editor.workers import Turns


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
