# SPDX-License-Identifier: GPL-3.0-or-later
"""Datagrams to and from a flowgraph's message ports, for threads of our own."""

from collections import deque
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

MAX_PDU_LEN = 65535
_MAX_WAITING = 4096
_IN, _OUT = pmt.intern("in"), pmt.intern("out")


class PduPort(gr.basic_block):  # type: ignore[misc]
    """Keeps the bytes of the PDUs that come to its port "in", and calls `wake` for each.

    When their source has finished it calls that once more, before it tells its own readers.

    Attributes:
        dropped: messages that were malformed, or were pushed out of `waiting` by newer ones.
        has_ended: whether their source has finished.
    """

    def __init__(self, name: str, wake: Callable[[], object]) -> None:
        super().__init__(name, None, None)
        self.waiting = deque[bytes](maxlen=_MAX_WAITING)
        self.dropped, self.has_ended, self._wake = 0, False, wake
        self.message_port_register_in(_IN)
        self.message_port_register_out(_OUT)
        self.set_msg_handler(_IN, self._take)
        self.set_msg_handler(pmt.intern("system"), self._end)

    def _drop(self, why: str) -> None:
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # ever more rarely
            gr.logger(self.name()).warn(f"dropped a message, {self.dropped} so far: {why}")

    def _take(self, message: Any) -> None:
        vector = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
        if not pmt.is_u8vector(vector) or pmt.length(vector) > MAX_PDU_LEN:
            self._drop(f"not a PDU of up to {MAX_PDU_LEN} bytes")
            return
        if len(self.waiting) == _MAX_WAITING:
            self._drop(f"{_MAX_WAITING} are waiting for the air")
        self.waiting.append(bytes(pmt.u8vector_elements(vector)))
        self._wake()

    def _end(self, message: Any) -> None:
        """Take the word that the source has finished, which may overtake its last messages."""
        while not self.empty_p(_IN):
            self._take(self.delete_head_nowait(_IN))
        self.has_ended = True
        self._wake()
        self.system_handler(message)

    def publish(self, data: bytes) -> None:
        """Give a PDU to the port "out"."""
        vector = pmt.init_u8vector(len(data), list(data))
        self.message_port_pub(_OUT, pmt.cons(pmt.make_dict(), vector))
