import pandas as pd
import pytest

import cmrwidgets as cmr


@pytest.fixture(scope="session")
def table(shared_data):
    def read(name):
        path = shared_data / "tables" / f"{name}.csv"
        return pd.read_csv(path, dtype={"individual": str, "trap": str})

    return read


@pytest.fixture(scope="session")
def trap_survey(table):
    def build(name, detector, **options):
        captures = table(f"{name}_captures").rename(columns={"lost": "removed"})
        return cmr.TrapSurvey(captures, table(f"{name}_traps"), detector=detector, **options)

    return build
