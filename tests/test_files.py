import pytest

from geobio.errors import InputError
from geobio.files import remove_if_ours, write_text, writing


def test_our_own_file_is_replaced_and_removed(tmp_path):
    path = tmp_path / "new" / "plan.json"
    write_text(path, "one")
    write_text(path, "two")
    assert path.read_text() == "two"
    remove_if_ours(path)
    assert not path.exists()


@pytest.mark.parametrize("was_ours", [False, True])
def test_a_file_that_someone_else_wrote_or_edited_is_left_alone(tmp_path, was_ours):
    path = tmp_path / "flows.csv"
    if was_ours:
        write_text(path, "ours")
    path.write_text("theirs")
    with pytest.raises(InputError, match="not written by geobio"):
        write_text(path, "ours again")
    remove_if_ours(path)
    assert path.read_text() == "theirs"


def test_a_write_that_fails_halfway_keeps_the_old_file(tmp_path):
    path = tmp_path / "plan.json"
    write_text(path, "whole")
    with pytest.raises(InputError, match="No space"), writing(path) as draft:
        draft.write_text("ha")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.rglob("plan.json")] == ["whole"]
