"""The loop that every node runs, in one thread.

rclpy's executor builds a new wait set over all of a node's services for each message, which takes
longer than a control step. So subscriptions are served from one wait set that is kept, and the
executor is polled for the rest: services, clients and timers wait up to `_EXECUTOR_PERIOD`.
"""

from collections.abc import Callable
from time import monotonic, sleep
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription

from attitude_control.nodes.base import BaseNode

_EXECUTOR_PERIOD = 0.02
_MOST_IN_A_ROW = 20
"""Messages from one topic, or callbacks of the executor, before the others get their turn."""


def spin(node: BaseNode, stopped: Callable[[], bool]) -> None:
    """Serve `node` until it sets its exit status or `stopped` is true."""
    executor = _WithoutSubscriptions(context=node.context)
    executor.add_node(node)
    inbox = _Inbox(node)
    next_tick = next_poll = 0.0
    try:
        while node.exit_status is None and not stopped():
            # Messages come first, so that a stall of this process is not taken for silence.
            inbox.serve(max(min(next_tick, next_poll) - monotonic(), 0.0))
            now = monotonic()
            if now >= next_tick:
                next_tick = now + node.tick(now)
                inbox.refresh()
            if now >= next_poll:
                next_poll = now + _EXECUTOR_PERIOD
                _poll(executor)
                inbox.refresh()
    finally:
        executor.remove_node(node)


class _WithoutSubscriptions(SingleThreadedExecutor):
    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription) and super().can_execute(entity)


def _poll(executor: Any) -> None:
    for _ in range(_MOST_IN_A_ROW):
        try:
            task = executor.wait_for_ready_callbacks(timeout_sec=0.0)[0]
        except TimeoutException:
            return
        task()
        if task.exception():
            raise task.exception()


class _Inbox:
    """Serves subscriptions in the order of their creation.

    The last one gives one message in a round, so each of its messages finds the others drained.
    """

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._subscriptions: list[Any] = []
        self._wait_set: Any = None
        self.refresh()

    def refresh(self) -> None:
        subscriptions = list(self._node.subscriptions)
        if self._wait_set is None or subscriptions != self._subscriptions:
            self._subscriptions = subscriptions
            self._wait_set = rclpy_implementation.WaitSet(
                len(subscriptions), 0, 0, 0, 0, 0, self._node.context.handle
            )

    def serve(self, timeout: float) -> None:
        if not self._subscriptions:
            sleep(timeout)
            return
        wait_set = self._wait_set
        wait_set.clear_entities()
        # Readiness is read in this order. So when a later subscription has a message, what was
        # sent before it to an earlier one is seen too: wheel speeds before their estimate.
        for subscription in reversed(self._subscriptions):
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(int(timeout * 1e9))
        ready, last = wait_set.get_ready_entities("subscription"), self._subscriptions[-1]
        for subscription in self._subscriptions:
            handle = subscription.handle
            if handle.pointer in ready:
                for _ in range(1 if subscription is last else _MOST_IN_A_ROW):
                    taken = handle.take_message(subscription.msg_type, subscription.raw)
                    if taken is None:
                        break
                    subscription.callback(taken[0])
