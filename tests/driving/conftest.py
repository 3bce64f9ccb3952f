import pytest

from cav_tools import api


@pytest.fixture
def drive(tmp_path_factory, judge):
    """Runs a scenario in process. Unless it need not be ``safe``, its summary and the outside judge must pass it."""

    def run(source, settings=None, seed=None, safe=True):
        result = api.run(api.load(source, settings, seed), tmp_path_factory.mktemp("run"))
        if safe:
            assert result.summary["ok"], result.summary["reasons"]
            verdict = judge(result.folder)
            assert verdict is None or verdict["ok"], verdict
        return result

    return run
