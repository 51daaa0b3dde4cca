import subprocess
import sys

PROGRAM = """
import signal, threading, time
import jdisp.cli

class Swallower:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def work(_):
    threading.Thread(target=threading.Event().wait).start()
    Swallower()
    while True:
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
jdisp.cli._dispatch = work
jdisp.cli.main()
"""


def test_the_command_obeys_a_swallowed_interrupt_and_waits_for_no_other_thread():
    finished = subprocess.run([sys.executable, "-c", PROGRAM], timeout=120, capture_output=True, text=True)
    assert finished.returncode == 130
    assert finished.stderr.endswith("jdisp: interrupted.\n")
