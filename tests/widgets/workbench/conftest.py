import io

import pytest

import cmrwidgets as cmr
from cmrwidgets.formats import to_files
from tests.export.conftest import quick_checks  # noqa: F401


class User:
    """Sends a Workbench the messages that its page would."""

    def __init__(self):
        self.bench = cmr.Workbench()
        self.steps = self.bench._steps

    def upload(self, files, step="data"):
        zone = self.steps[step].zone
        for index, content in enumerate(files.values()):
            for at in range(0, len(content), 500):
                piece = memoryview(content[at : at + 500])
                zone._handle_custom_msg({"index": index, "at": at}, [piece])
        listed = [{"name": name, "size": len(content)} for name, content in files.items()]
        zone._handle_custom_msg({"files": listed}, [])

    def press(self, picker, label):
        """Press a button, and return the name and content of any file that comes back."""
        answers = []
        picker.send = lambda message, buffers: answers.append((message["file"], buffers))
        index = [item["label"] for item in picker.items].index(label)
        picker._handle_custom_msg({"index": index, "label": label, "asker": "page"}, [])
        self.bench.wait()
        [(name, buffers)] = answers
        return name and (name, buffers[0])

    def go(self, label):
        self.press(self.bench._navigation.bar, label)

    def choose(self, keyword, label):
        self.steps["reading"].corrections.menus[keyword].label = label

    def type(self, text):
        self.steps["reading"].corrections.typed.value = text

    def load(self, survey):
        file = io.BytesIO(to_files(survey)["survey.csv"])
        file.name = "mice.csv"
        self.bench.load(file)


@pytest.fixture
def user():
    user = User()
    yield user
    user.bench.close()


@pytest.fixture(scope="session")
def grid_survey():
    traps = [(25 * x, 25 * y) for x in range(6) for y in range(6)]
    return cmr.simulate(cmr.SCR(), traps=traps, occasions=5, D=8, p0=0.25, sigma=20, seed=1)
