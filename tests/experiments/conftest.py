import shutil
from pathlib import Path

import pytest


class BowlFiles:
    """Writes files about the synthetic problem in bowl.py."""

    def experiment(self, *tables):
        """Each table holds the settings of one solver. Their labels are s0, s1 and so on."""
        solvers = [f'[solvers.s{n}]\nsolver = "bowl.py:Guess"\n{table}\n' for n, table in enumerate(tables)]
        return self._write("e.toml", 'instances = ["5"]\n' + "".join(solvers))

    def study(self, rest, solver="Guess", train=(1, 1000), test=(5,)):
        sets = f"train = {list(map(str, train))}\ntest = {list(map(str, test))}\ntest_seeds = 3\n"
        return self._write("s.toml", f'solver = "bowl.py:{solver}"\n{sets}{rest}')

    def _write(self, name, text):
        Path(name).write_text(f'problem = "bowl.py:Bowl"\niterations = 1\n{text}')
        return Path(name)


@pytest.fixture
def bowl():
    shutil.copy(Path(__file__).with_name("bowl.py"), "bowl.py")
    return BowlFiles()
