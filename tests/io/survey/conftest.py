import pytest

from support.surveys import save


@pytest.fixture
def file(tmp_path):
    """Save a survey. The content decides its format."""
    return lambda content, name="survey.txt": save(tmp_path / name, content)
