import json
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.options.config_files import apply_settings, config_text, parse_setting, read_config

OPTIONS = {"n_users": 4, "power_w": 1e-3, "traces": ["été"], "trace_options": {"time_unit": "ms"}}
TEXTS = {
    "toml": '# a: b\nn_users=4\npower_w = 1e-3\ntraces = ["été"]\n[trace_options]\ntime_unit="ms"',
    "yaml": "# a = b\nn_users: 4\npower_w: 1e-3\ntraces:\n- été\ntrace_options: {time_unit: ms}",
    "json": json.dumps(OPTIONS, indent="\t", ensure_ascii=False),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", TEXTS)
def test_the_content_decides_the_format(write, kind, encoding):
    assert read_config(write(TEXTS[kind].replace("\n", "\r\n").encode(encoding))) == OPTIONS


def test_a_guessed_code_page_is_announced(write):
    with pytest.warns(UserWarning, match="cp1252"):
        assert read_config(write(TEXTS["toml"].encode("cp1252"))) == OPTIONS


def test_yaml_scalars_mean_what_they_say(write):
    text = "a: 010\nb: 1:30\nc: no\nd: 2020-01-01\n5: &x {k: 1}\nf: {<<: *x, j: TRUE}\ng: 10_000"
    assert read_config(write(text)) == {
        "a": 10, "b": "1:30", "c": "no", "d": "2020-01-01", "5": {"k": 1},
        "f": {"k": 1, "j": True}, "g": 10_000,
    }  # fmt: skip


ALIAS_BOMB = "a0: &a0 [1]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 9)}]\n" for level in range(12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = 2\na = 3\n", "line 3: not valid TOML: duplicate key"),
        ("a: 1\nb:\n  c: 2\n  c: 3", "line 4: .*duplicate key 'c'"),
        ("a: &a {k: 1}\nb: {<<: *a, j: 1, j: 2}", "line 2: .*duplicate key 'j'"),
        ("a: 1\n[b, c]: 1", "line 2: .*must be a name"),
        ('{"a": 1,\n"a": 2}', "line 2: .*duplicate key 'a'"),
        ("a = 1\nb = ms\n", "line 2: not valid TOML"),
        ("a: 1\nb: [1, 2\nc: 3", "line 3: not valid YAML"),
        ("a: !!python/name:os.getcwd", "line 1: .*python/name"),
        ("a: !!int x", "line 1: .*does not fit"),
        ("- 1\n- 2", "expected options"),
        ("", "empty"),
        (ALIAS_BOMB, "aliases expanded"),
        ("a: &a [*a]", "alias refers"),
        ("a: " + "[" * 10_000, "nested too deeply"),
        ("a = " + "[" * 10_000, "nested too deeply"),
        ("a = " + "[" * 40 + "]" * 40, "nested too deeply"),
        ("a" + ".a" * 100_000 + " = 1", "nested too deeply"),
        ("#" * (2**20 + 1), "limit is 1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_named(write, text, message):
    with pytest.raises(ValueError, match=rf"options\.cfg.*{message}"):
        read_config(write(text, "options.cfg"))


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("a=6", 6), ("a = 1e-3", 0.001), ("a=-.5", -0.5), ("a=True", True), ("a=null", None),
        ("a=none", "none"), ("a='6'", "6"), ("a=[1, 2.5, x]", [1, 2.5, "x"]),
        ("a={b: [1], c: ms}", {"b": [1], "c": "ms"}), ("a.b.c=ms", {"b": {"c": "ms"}}),
        (r"a=C:\logs #1\x=y", r"C:\logs #1\x=y"), ("a=%d.%m.%Y %H:%M", "%d.%m.%Y %H:%M"),
        ("a=~", "~"), ("a=,", ","), ("a=.", "."), ("traces=2024", "2024"),
        ("traces=[2023, 1e3]", ["2023", "1e3"]), ("video=null", None),
        ("a=2024_01_05", "2024_01_05"), ("a=2024-01-05", "2024-01-05"), ("a=1_000", 1000),
        ("a=---", "---"), ("a==", "="), ("a=no", "no"), ("a=-.inf", float("-inf")),
        ("traces=[old] logs/bus", "[old] logs/bus"),
    ],
)  # fmt: skip
def test_settings(setting, expected):
    value = parse_setting(setting)[1]
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize("setting", ["a", "=1", "a..b=1", "a=", "a=[1, 2", "a={b: 1, b: 2}"])
def test_bad_settings(setting):
    with pytest.raises(ValueError, match="setting"):
        parse_setting(setting)


def test_dotted_settings_merge_and_leave_the_original():
    merged = apply_settings(OPTIONS, ["trace_options.bin_s=2", "n_users=5"])
    assert merged == {**OPTIONS, "n_users": 5, "trace_options": {"time_unit": "ms", "bin_s": 2}}
    assert OPTIONS["trace_options"] == {"time_unit": "ms"}


@given(
    st.recursive(
        st.none()
        | st.booleans()
        | st.integers()
        | st.floats(allow_nan=False, allow_infinity=False)
        | st.text(list("a1 é😀\"'\\:#,\n\t\0")),
        lambda inner: st.lists(inner) | st.dictionaries(st.text("abc_é", min_size=1), inner),
        max_leaves=8,
    )
)
def test_whatever_json_writes_is_read_back(value):
    assert parse_setting(f"a={json.dumps([value])}") == ("a", [value])


def test_what_is_written_is_read_back(write):
    names = ["08", "1e3", "0o7", "2024-01-05", "null", "été", "a: b", "<<"]
    options = {"z": 1e-5, "traces": names, "a": {"on": True, "off": None, "big": 1e22}}
    text = config_text(options)
    assert list(read_config(write(text)).items()) == list(options.items())
    assert yaml.safe_load(text)["z"] == 1e-5


@pytest.mark.parametrize("algo", ["dqn", "ppo", "sac"])
def test_a_released_configuration_means_what_its_writer_meant(algo):
    path = Path(__file__).parents[1] / "release" / "stored" / algo / "config.yaml"
    assert repr(read_config(path)) == repr(yaml.safe_load(path.read_text()))
