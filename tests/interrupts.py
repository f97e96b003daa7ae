"""Checks that native work can be interrupted, and lets other threads run."""

import os
import signal
import threading

import pytest


def assert_interruptible(endless_call):
    """The signal comes from a Python thread, which can only run if the call has released the GIL."""
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            endless_call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
