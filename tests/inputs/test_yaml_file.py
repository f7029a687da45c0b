import math
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.inputs.config.yaml_file import dump_yaml, load_yaml, parse_value
from simulator.support.errors import InputError
from simulator.support.limits import MAX_YAML_BYTES


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("yaml") / "trip.yaml"

    def load(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load_yaml(path)

    return load


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e5", 1e5),
        ("-2.5E-3", -0.0025),
        ("−4", -4),
        ("010", 10),
        ("1_500", 1500),
        (".5", 0.5),
        ("1:30", "1:30"),
        ("0x10", "0x10"),
        ("on", "on"),
        ("no", "no"),
        ("2024-01-31", "2024-01-31"),
        ("TRUE", True),
        ("~", None),
        ("'12'", "12"),
        (".inf", math.inf),
        ("[3,5,2,1]", [3, 5, 2, 1]),
        ("[3.5,2.1, 1]", [3.5, 2.1, 1]),
        ("{a: 1,b: 2}", {"a": 1, "b": 2}),
    ],
)
def test_values_mean_what_they_look_like(load, text, value):
    for found in (load(f"key: {text}")["key"], parse_value(text, "--set")):
        assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_data(load, encoding):
    assert load("name: Größe\r\nsoc:\r\n\xa0\xa0min: 0.2\r\n", encoding) == {
        "name": "Größe",
        "soc": {"min": 0.2},
    }


def test_comments_and_western_words_need_no_guess_at_the_code_page(load, caplog):
    assert load("a: 1  # поездка", "cp1251") == {"a": 1}
    assert load("a: hétérogénéité", "cp1252") == {"a": "hétérogénéité"}
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Поездка на работу", "cp1251"),
        ("通勤ルートの表", "cp932"),
        ("上班路线的测试", "gbk"),
        ("διαδρομή", "cp1253"),
    ],
)
def test_other_code_pages_are_read_with_a_warning(load, caplog, name, page):
    assert load(f'name: "{name}"\na: 1', page) == {"name": name, "a": 1}
    assert "save it as UTF-8" in caplog.text


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 8)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", r'line 3.*"a" is repeated \(first on line 1\)'),
        ("soc:\n\tmin: 0.2", "line 2.*tab"),
        ("soc:\n  initial: 0,9", "line 2, soc.initial.*decimal comma"),
        ("soc: {initial: 0,9, min: 0.2}", 'soc.initial: "0,9".*decimal comma'),
        ("ratios: [3,5, 2,1]", '"3,5".*decimal comma'),
        ("ratios: [3,5, 2, 1]", '"3,5".*decimal comma'),
        ("mass_kg: 1,500.5", "thousands"),
        ("a: 1\n---\nb: 2", "line 2.*second document"),
        ("- 1\n- 2", "a list"),
        ("cycle:udds", "space after"),
        ("# nothing", "empty"),
        ("a: [1, 2\nb: 3", "line 1.*bracket"),
        ('cycle: "C:\\Users\\me.csv"', "single quotes"),
        ("a: !!python/object/apply:os.getcwd []", "tag"),
        ("a: &a [*a]", "alias"),
        ("a: 1\nb: \x07", "line 2.*unprintable"),
        pytest.param("a: " + "[" * 100_000, "limit of 20 levels", id="deep"),
        pytest.param(BOMB, "limit of 100,000 values", id="bomb"),
        pytest.param("a: &a 1\nb: [" + "*a, " * 300 + "]", "limit of 200 aliases", id="aliases"),
        pytest.param("#" * (MAX_YAML_BYTES + 1), "limit of 1 MB", id="large"),
    ],
)
def test_faults_name_the_file_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=f"trip.yaml.*{message}"):
        load(text)


def test_merged_keys_yield_to_own_keys_and_aliases_are_copies(load):
    data = load("base: &b {x: 1, y: [2]}\nmine: {x: 5, <<: *b}\n---\n")
    assert data["mine"] == {"x": 5, "y": [2]}
    assert data["mine"]["y"] is not data["base"]["y"]


def test_command_line_values_keep_hashes_and_colons():
    assert parse_value(r"C:\trips\no #2: home.csv", "--set") == r"C:\trips\no #2: home.csv"
    with pytest.raises(InputError, match=r"^--set soc.min: .*decimal comma"):
        parse_value("0,2", "--set soc.min")


def test_paths_and_tuples_are_written_as_text_and_lists(load):
    assert load(dump_yaml({"file": Path("a.csv"), "ratios": (3, 1.5)})) == {
        "file": "a.csv",
        "ratios": [3, 1.5],
    }


TEXT = st.text(max_size=8) | st.sampled_from(
    ["1e5", "0,9", "010", "on", "null", "1:30", "<<", "tRuE", "a\xa0b"]
)
DATA = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4),
    max_leaves=10,
)


@given(st.dictionaries(TEXT, DATA, max_size=3))
def test_dumped_data_loads_back_here_and_in_pyyaml(load, data):
    assert load(dump_yaml(data)) == data == yaml.safe_load(dump_yaml(data))


@settings(max_examples=200)
@given(st.text("ab01:,-[]{}&*!|>'\"#?<% \n\t", max_size=25))
def test_any_text_gives_keys_or_an_input_error(load, text):
    try:
        outcome = load(text)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, dict) or "trip.yaml" in outcome
