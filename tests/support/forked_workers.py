"""Workers forked from a process that has done their imports, which are most of what a start costs.

They are processes like any other, to be killed and frozen. One that starts over runs its command afresh.
"""

import multiprocessing
import os
import runpy
import sys

from tools.processes import Process
from tools.stack import WORKERS, Stack

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, "tests.support.worker_warm_up"])


def _run(command, env, folder, log):
    """As `python -m MODULE ...` or `python -c CODE ...` would."""
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    with log.open("ab") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    _, option, program, *arguments = sys.orig_argv = command
    sys.argv = [option, *arguments]
    if option == "-m":
        runpy.run_module(program, run_name="__main__")
    else:
        exec(program, {"__name__": "__main__"})


class _Forked(Process):
    def spawn(self, command, env):
        if env.get("PYTHONPATH") != os.environ.get("PYTHONPATH"):  # Another release's code.
            return super().spawn(command, env)
        child = _CONTEXT.Process(target=_run, args=(command, env, self.state, self.log), daemon=True)
        self.log.touch()
        child.start()
        return child.pid


class ForkingStack(Stack):
    def process(self, name):
        return _Forked(name, self.state) if name.partition("-")[0] in WORKERS else super().process(name)
