"""A script that presses Ctrl-C in the console of the process whose id it is given.

Windows has no other way to ask Java for a clean stop. A process has one console, so this needs its own.
"""

import ctypes
import sys

if __name__ == "__main__" and sys.platform == "win32":
    kernel = ctypes.windll.kernel32
    kernel.FreeConsole()
    is_pressed = (
        kernel.AttachConsole(int(sys.argv[1]))
        and kernel.SetConsoleCtrlHandler(None, True)
        and kernel.GenerateConsoleCtrlEvent(0, 0)
    )
    sys.exit(0 if is_pressed else 1)
