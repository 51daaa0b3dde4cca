import subprocess
import sys


def test_an_interrupted_command_waits_for_no_other_thread():
    program = """
import threading, jdisp.cli
def interrupted(_):
    threading.Thread(target=threading.Event().wait).start()
    raise KeyboardInterrupt
jdisp.cli._dispatch = interrupted
jdisp.cli.main()
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=120, capture_output=True).returncode == 130
