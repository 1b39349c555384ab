from typing import Literal

import pytest
from pydantic import BaseModel, ConfigDict

from autotune.inputs.errors import BadInput
from autotune.inputs.toml_file import parse_toml


class Step(BaseModel):
    model_config = ConfigDict(extra="forbid")
    level: float
    enabled: bool = True


class Plan(BaseModel):
    model_config = ConfigDict(extra="forbid")
    format: Literal[1] = 1
    repeats: int = 1
    band: tuple[float, float] | None = None
    steps: dict[str, Step] = {}


def refusal(text):
    with pytest.raises(BadInput) as caught:
        parse_toml(text, Plan, origin="plan.toml")
    return str(caught.value)


def test_a_good_file():
    plan = parse_toml("band = [8, 12.4]\nsteps.a = {level = 2, enabled = false}", Plan, origin="")
    assert plan == Plan(band=(8, 12.4), steps={"a": Step(level=2, enabled=False)})


def test_all_mistakes_come_at_once_with_their_keys():
    assert refusal('repeats = "3x"\n[steps."a.b"]\nlevle = 1').splitlines() == [
        "plan.toml has 3 mistakes:",
        "  repeats: should be a whole number without quotes or a unit, not '3x'.",
        '  steps."a.b".level: is missing. Add it.',
        "  steps.\"a.b\".levle: unknown key. Did you mean 'level'?",
    ]


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("repeats = true", "repeats"),
        ("band = [1, true]", "band (item 2)"),
        ("format = true", "format"),
    ],
)
def test_true_is_not_a_number(text, key):
    assert f"{key}: true or false does not belong here" in refusal(text)


def test_a_newer_format_is_all_that_is_said():
    message = refusal("format = 2\nnovelty = 1")
    assert "newer release" in message
    assert "novelty" not in message


def test_broken_toml_gives_its_line():
    assert "line 2" in refusal("repeats = 1\nrepeats 2")


def test_a_notification_url_is_redirected_and_not_repeated():
    message = refusal('notify = "scheme://secret"')
    assert "AUTOTUNE_NOTIFY" in message
    assert "://" not in message


def test_a_flood_of_mistakes_is_cut_short():
    message = refusal("\n".join(f"key{n} = 1" for n in range(80)))
    assert message.endswith("and 30 more.")


def test_undecodable_letters_matter_in_a_name_and_not_in_a_comment():
    assert parse_toml("# \ufffd", Plan, origin="") == Plan()
    assert "UTF-8" in refusal('steps."\ufffd".level = 1')


@pytest.mark.parametrize("shape", ["{} = 1", "[{}]", "steps = {{{} = 1}}"])
@pytest.mark.parametrize("part", ["a.", '"a" . ', "'#'."])
def test_a_key_of_many_parts_is_refused_before_it_is_parsed(shape, part):
    text = "repeats = 1\n" + shape.format(part * 100_000 + "a")
    assert "line 2: a key has more parts than the limit of 16" in refusal(text)


def test_dots_in_comments_and_texts_are_no_key():
    dots = "a." * 50
    text = f"# {dots}\n[steps.'{dots}']\nlevel = '''\n{'0' * 9}1.5'''"
    assert list(parse_toml(text, Plan, origin="").steps) == [dots]


def test_too_many_values_name_the_limit():
    assert "limit of 40,000" in refusal(f"band = [{'1,' * 40_000}]")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("repeats =\u00a01", "no-break space"),
        ("name = \u201cM1\u201d", "left double quotation mark"),
        (r'font = "C:\Windows\Fonts\a.ttf"', "single quotes"),
        ("band = 8,2", "\n  band = 8,2"),
    ],
)
def test_a_line_that_is_no_toml_is_shown_with_its_cause(line, cause):
    assert cause in refusal(f"format = 1\n{line}\n")
