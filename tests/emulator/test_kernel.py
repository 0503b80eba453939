import numpy as np
import pytest
import simpy

import testbed
from testbed.emulator.kernel import Inbox, Kernel, Order
from testbed.emulator.ue import UserEquipment
from tests.support import emulate


def test_the_order_within_a_slot_does_not_depend_on_who_was_scheduled_first():
    kernel, log = Kernel(), []

    def note(order):
        yield kernel.at(3, order)
        log.append((kernel.now, order.name))

    for order in (Order.ACT, Order.SCRIPT, Order.LAND):
        kernel.start(note(order))
    kernel.run(3)
    assert log == [(3, "LAND"), (3, "SCRIPT"), (3, "ACT")]


@pytest.mark.parametrize("slot", [2.0, np.int64(2), -1])
def test_time_is_a_python_int_that_runs_forwards(slot):
    with pytest.raises(ValueError, match="cannot wait"):
        Kernel().at(slot)


@pytest.mark.parametrize(
    ("sent", "sender_first", "expected"),
    [
        (1, True, [(1, "a"), (1, "b")]),
        (2, True, [(2, "a"), (2, "b")]),
        (2, False, [(2, None), (2, "a"), (2, "b")]),
        (5, True, [(2, None), (5, "a"), (5, "b")]),
    ],
)
def test_a_deadline_loses_no_message(sent, sender_first, expected):
    kernel, log = Kernel(), []
    inbox = Inbox(kernel, "reader")

    def send():
        yield kernel.at(sent)
        inbox.put("a")
        inbox.put("b")

    def read():
        deadline = 2
        while True:
            message = yield inbox.get(deadline)
            log.append((kernel.now, message))
            deadline = None

    for process in (send(), read()) if sender_first else (read(), send()):
        kernel.start(process)
    kernel.run(9)
    assert kernel.waiting() == ["reader"]
    assert log == expected


def test_a_deaf_ue_is_a_stall_that_names_who_waits(monkeypatch):
    def deaf(self):
        while True:
            yield self.inbox.get()

    monkeypatch.setattr(UserEquipment, "run", deaf)
    with pytest.raises(testbed.RunError, match=r"stalled for 150 slots.*the BS, for uplink samples"):
        emulate("obo")


@pytest.mark.parametrize(
    ("owner", "attribute", "value"), [("env", "_now", 3), ("event", "_ok", True), ("event", "_value", "x")]
)
def test_simpy_still_has_the_private_attributes_that_the_kernel_uses(owner, attribute, value):
    env = simpy.Environment()
    event = env.timeout(3, "x")
    env.run()
    found = getattr({"env": env, "event": event}[owner], attribute, None)
    assert found == value, f"SimPy {simpy.__version__} has changed {owner}.{attribute}, which emulator/kernel.py uses"
