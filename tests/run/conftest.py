import pytest

import sekerka
from run_folders import tiny_case, write_case
from sekerka._cli.main import main


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The folder of the tiny case, run without a break. Tests must not change it."""
    return sekerka.run(tiny_case(), tmp_path_factory.mktemp("reference") / "out").folder


@pytest.fixture
def case_file(tmp_path):
    return write_case(tmp_path)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Do a command in this process, in `tmp_path`. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def do(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return do


@pytest.fixture
def after_step(monkeypatch):
    """Have `action()` called once, when the given step has been written."""
    from sekerka._run.progress import Progress

    def arrange(step, action):
        update, pending = Progress.update, [action]

        def update_and_act(self, state, **options):
            update(self, state, **options)
            if state.step == step and pending:
                pending.pop()()

        monkeypatch.setattr(Progress, "update", update_and_act)

    return arrange
