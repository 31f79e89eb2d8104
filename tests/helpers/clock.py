"""A clock that only the test moves, so that waiting takes no time and comes out the same on any machine."""


class Clock:
    """It takes the place of the `time` module. The process is at work from its start until `busy_for`."""

    START = 1000.0

    def __init__(self, busy_for=0.0):
        self.passed, self.busy_for = 0.0, busy_for

    def monotonic(self):
        return self.START + self.passed

    def process_time(self):
        return 5 + min(self.passed, self.busy_for)

    def sleep(self, seconds):
        self.passed += seconds
        assert self.passed < 600, "it waits for ever"
