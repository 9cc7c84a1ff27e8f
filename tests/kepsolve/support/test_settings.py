import pytest

from kepsolve import InputError, Rules

TEXT = '# Ours\nmax_cycle = 4\nexclude = ["p9"]\n'


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(" ", "\xa0").encode(),
        f"```toml\n{TEXT}```\n".encode(),
    ],
)
def test_a_file_is_read_as_people_save_it(tmp_path, data):
    (tmp_path / "rules.toml").write_bytes(data)
    assert Rules.read(tmp_path / "rules.toml") == Rules(max_cycle=4, exclude=("p9",))


def test_names_and_line_numbers_stay(tmp_path):
    (path := tmp_path / "rules.toml").write_bytes('exclude =\xa0["a\xa0b"]'.encode())
    assert Rules.read(path).exclude == ("a\xa0b",)
    path.write_text("```\nmax_cycle = -1\n```")
    with pytest.raises(InputError, match="line 2: max_cycle"):
        Rules.read(path)
