"""Wi-Fi airtime. Every message to or from a drone takes its turn on that drone's channel."""

_FREE_BYTES = 200
"""So many are in the time that any message takes."""
_BYTES_PER_S = 26e6 / 8


class Wifi:
    def __init__(self, message_us: float, channels: int) -> None:
        """With no time for a message, the network has no limit at all."""
        self.airtime_s = [0.0] * channels
        """All that each channel has been asked to carry."""
        self.strangers = 0.0
        """The share of each channel's airtime that others take."""
        self._message_s = message_us / 1e6
        self._free_s = [0.0] * channels

    def carry(self, drone: int, size_bytes: int, at_s: float) -> float:
        """When a message that is handed over at `at_s` has crossed. TCP queues, and drops none."""
        if not self._message_s:
            return at_s
        channel = drone % len(self._free_s)
        takes_s = self._message_s + max(size_bytes - _FREE_BYTES, 0) / _BYTES_PER_S
        self.airtime_s[channel] += takes_s
        self._free_s[channel] = max(self._free_s[channel], at_s) + takes_s / (1 - self.strangers)
        return self._free_s[channel]
