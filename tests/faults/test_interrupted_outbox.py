"""A run that dies while it writes the outbox, with a gateway that takes away whatever it finds."""

import itertools
import os
import shutil
from collections import Counter

import pytest
from sqlalchemy import Engine, event

from tests.market.offices import Office
from tests.support.suppliers import messages_in
from tests.support.workspaces import Workspace, netzbill

pytestmark = pytest.mark.slow


def killed_at(fatal, folder):
    """Bills in a child, which dies on the spot before its n-th commit, sync or rename. False if it has none."""
    if (child := os.fork()) == 0:
        steps = itertools.count(1)

        def step(*_):
            if next(steps) == fatal:
                os._exit(9)

        def deadly(function):
            return lambda *arguments, **options: step() or function(*arguments, **options)

        event.listen(Engine, "commit", step)
        os.fsync, os.replace = deadly(os.fsync), deadly(os.replace)
        try:
            netzbill("bill", folder)
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9


def take_away(folder):
    (gateway := folder / "_gateway").mkdir(exist_ok=True)
    for path in folder.glob("outbox/*"):
        assert not (gateway / path.name).exists()
        path.rename(gateway / path.name)
    return Counter(one.use_case for one in messages_in(gateway))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_each_message_reaches_the_gateway_once_wherever_a_run_is_killed(tmp_path, set_clock):
    office = Office(Workspace(tmp_path / "start"), set_clock)
    office.household(instalment=30)
    undisturbed = shutil.copytree(office.workspace.folder, tmp_path / "undisturbed")
    netzbill("bill", undisturbed)
    expected = take_away(undisturbed)
    assert {"55218": 1, "13019": 1, "31001": 2}.items() <= expected.items()
    for fatal in itertools.count(1):
        folder = shutil.copytree(office.workspace.folder, tmp_path / str(fatal))
        if not killed_at(fatal, folder):
            break
        take_away(folder)
        assert netzbill("bill", folder).status == 0
        assert (take_away(folder), list(folder.glob(".outbox/*"))) == (expected, []), fatal
    assert fatal > 20
