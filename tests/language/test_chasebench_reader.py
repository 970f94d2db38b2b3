"""The quick reading of ChaseBench's rules agrees with the grammar."""

import random

from relsim_logic.language.syntax.chasebench import reader

TERMS = ["?x", "?y", "?z1", "a-b", "u@v.w", '"p(q), r"', '""', '"->."', "é", "7"]
SPACES = ["", "", " ", "\n", "\n\n\t "]


def random_text(rng):
    def side():
        atoms = [f"r{rng.randrange(3)}~(~{'~,~'.join(rng.sample(TERMS, rng.randrange(4)))}~)" for _ in range(3)]
        return "~,~".join(atoms[: rng.randint(1, 3)])

    text = "".join(f"~{side()}~{rng.choice(['->', '<-'])}~{side()}~.~" for _ in range(rng.randrange(4)))
    text = "".join(rng.choice(SPACES) if character == "~" else character for character in text)
    at = rng.randint(0, len(text))
    return text if rng.random() < 0.5 else text[:at] + rng.choice(["", *'(),.="?-: ']) + text[at + 1 :]


def test_the_quick_reading_gives_the_parsers_rules_and_places():
    rng, compared, left = random.Random(0), 0, 0
    for text in (random_text(rng) for _ in range(600)):
        quick = reader._rules_of_atoms(text, "file")
        if quick is None:
            left += 1
            continue
        parsed = reader._parsed_rules(text, "file")
        assert quick == parsed
        assert [str(rule.place) for rule in quick] == [str(rule.place) for rule in parsed]
        compared += len(quick)
    assert compared > 300 and left > 50
