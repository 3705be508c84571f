import shutil

import pytest
from helpers.support import Command
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True, scope="session")
def one_thread_for_matrices():
    """Test workers already fill the cores."""
    import scipy.linalg  # noqa: F401 (its library must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command, run in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Command(capsys)


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium")
    from helpers.browser import chromium

    with chromium() as own:
        yield own


@pytest.fixture
def page(browser):
    """A page that must end with no console error, and no request to another host."""
    from helpers.browser import watched_page

    own = watched_page(browser)
    yield own
    own.close()
    assert own.problems == []


@pytest.fixture
def plain_python(monkeypatch):
    """Kernels run as NUMBA_DISABLE_JIT=1 would have them."""
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)


@pytest.fixture(params=["compiled", "plain Python"])
def either_mode(request):
    if request.param != "compiled":
        request.getfixturevalue("plain_python")


@pytest.fixture
def user(tmp_path, cli, monkeypatch):
    """A new workspace of the app, worked below the browser."""
    from helpers.sessions import User, start_workers_quickly

    start_workers_quickly(monkeypatch)
    own = User(tmp_path / "workspace", cli)
    yield own
    own.close()
