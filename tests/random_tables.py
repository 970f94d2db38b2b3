"""Seeded mappings of tables and property graphs, each verified and applied, and then held against brute force.

Half are one or two refactorings, often spoiled a little, and the others are arbitrary rules. All constants
are numbers, so that any column may be compared.
"""

import random
import re
from dataclasses import dataclass, field

import relsim_logic as rl
from tests.reference.tables.images import source_identities
from tests.reference.tables.samples import sample_databases
from tests.reference.tables.verdicts import assert_applied, assert_no, assert_target, assert_yes

# A refactoring is its source, target, rules and inverse. `#` becomes a number, so that two can stand side
# by side; `~` becomes `?` or nothing, alike for the same name; and of `<<a|b>>`, one is taken.
_REFACTORINGS = [
    (
        "table R#(a~, b~, c~). <<fd R#(a -> b).|fd R#(a -> c).|key R#(a).>>",
        "table S#(a~, b~). table T#(a~, c~). <<|key S#(a).|foreign T#(a) -> S#(a).>>",
        "R#(x, y, z) -> S#(x, y), T#(x, z).",
        "S#(x, y), T#(x, z) -> R#(x, y, z).",
    ),
    (
        "table R#(id, b~, c~, d~). <<key R#(id).|key R#(id). anonymous R#(id).|>> fd R#(b -> c).",
        "table R#(id, b~, d~). table C#(b~, c~). <<|key C#(b).>>",
        "R#(b = x, c = y, ..rest) -> R#(b = x, ..rest), C#(x, y).",
        "R#(b = x, ..rest), C#(x, y) -> R#(b = x, c = y, ..rest).",
    ),
    (
        "table E#(id, d~). table D#(id, n~). key D#(id). foreign E#(d) -> D#(id). <<|key E#(id).|anonymous D#(id).>>",
        "table S#(id, d?, n?). table D#(id, n~).",
        "copy D#. E#(e, x), D#(x, y) -> S#(e, x, y). E#(e, null) -> S#(id = e).",
        "copy D#. S#(e, x, _) -> E#(e, x).",
    ),
    (
        "table L#(id, t, p~). table T#(id, p~). key T#(id). L#(t = x, p = y) -> T#(x, y).",
        "table L#(id, t). table T#(id, p~).",
        "copy T#. L#(i, x, _) -> L#(i, x).",
        "copy T#. L#(i, x), T#(x, y) -> L#(i, x, y).",
    ),
    (
        "table J#(id, a, b). key J#(id). key J#(a, b). anonymous J#(id).",
        "labels has#. <<|properties has#().>>",
        "J#(a = x, b = y) -> (x, has#, y).",
        "(x, has#, y) -> exists i<<| = j#(x, y)>>: J#(i, x, y).",
    ),
    (
        "table J#(id, a, b, c~). key J#(id). anonymous J#(id).",
        "labels has#. properties has#(c~).",
        "J#(i, x, y, z) -> (x, has# as i, y), i.c = z.",
        "(x, has# as r, y), r.c = z -> J#(r, x, y, z).",
    ),
    (
        "table P#(id, n). table K#(p, v~). key P#(id). key P#(n). foreign K#(p) -> P#(id). anonymous P#(id).",
        "table P#(n). table K#(n, v~).",
        "P#(_, x) -> P#(x). K#(i, y), P#(i, x) -> K#(x, y).",
        "P#(x) -> exists i = p#(x): P#(i, x). K#(x, y) -> exists i = p#(x): K#(i, y).",
    ),
    (
        "table R#(a, b~).",
        "table R#(a, k). table K#(id, b~). <<|anonymous K#(id). foreign R#(k) -> K#(id).>>",
        "R#(x, y) -> exists i<<| = k#(y)>>: R#(x, i), K#(i, y).",
        "R#(x, i), K#(i, y) -> R#(x, y).",
    ),
    (
        "table A#(a, b~). table B#(a, b~).",
        "table U#(kind, a, b~).",
        "A#(..rest) -> U#(kind = 1, ..rest). B#(..rest) -> U#(kind = 2, ..rest).",
        "U#(kind = 1, ..rest) -> A#(..rest). U#(kind = 2, ..rest) -> B#(..rest).",
    ),
    (
        "table R#(a, b, c~).",
        "types U#. labels rated#. properties U#(number), rated#(c~).",
        'R#(x, y, z) -> exists u = <<"u#:{x}"|u#(x)>>, r: U#(u), u.number = x, (u, rated# as r, y), r.c = z.',
        "(u, rated# as r, y), u.number = x, r.c = z -> R#(x, y, z).",
    ),
    (
        "table R#(id, a~, b~). key R#(id).",
        "types N#. properties N#(a~, b~).",
        "R#(i, x, y) -> N#(i), i.a = x, i.b = y.",
        "N#(i), i.a = x, i.b = y -> R#(i, x, y).",
    ),
    (
        "types A#. labels to#<<|: A# -> A#>>. properties A#(code~), to#(p~, q~)."
        " <<|key A#(code).|key to#(source, target).>>",
        "types A#, F#. labels from#, dest#. properties A#(code~), F#(p~, q~). <<|anonymous F#.>>",
        "(x, to# as r, y) -> F#(r), (r, from#, x), (r, dest#, y).",
        "(f, from#, x), (f, dest#, y) -> (x, to# as f, y).",
    ),
    (
        "types A#, F#. disjoint A#, F#. labels from#: F# -> A#, dest#: F# -> A#. properties F#(p~). anonymous F#."
        " F#(f) -> exists x, y: (f, from#, x), (f, dest#, y)."
        " (f, from#, x), (f, from#, y) -> x = y. (f, dest#, x), (f, dest#, y) -> x = y.",
        "types A#. labels to#. properties to#(p~).",
        "(f, from#, x), (f, dest#, y) -> (x, to# as f, y).",
        "(x, to# as r, y) -> F#(r), (r, from#, x), (r, dest#, y).",
    ),
    (
        "labels a#. properties a#(p~).",
        "labels b#. properties b#(p~).",
        "<<(x, a#, y) -> (y, b#, x)|(x, a# as r, y) -> (y, b# as r, x)|(x, a#, y) -> (x, ^b#, y)>>.",
        "<<(x, b#, y) -> (y, a#, x)|(x, b# as r, y) -> (y, a# as r, x)>>.",
    ),
    (
        "labels a#. properties a#(). <<|key a#(source, target).>>",
        "labels b#, c#. <<|properties b#().>>",
        "<<(x, a#, y) -> (x, b#, y). (x, a#, y) -> (y, c#, x)|(x, a#, y) -> (x, b#, y), (y, c#, x)>>.",
        "(x, b#, y) -> (x, a#, y).",
    ),
    (
        "labels v#. properties v#(kind, p~). (_, v# as r, _) -> r.kind = 1 or r.kind = 2.",
        "labels up#, down#. properties up#(p~), down#(p~).",
        "(x, v# as r, y), r.kind = 1 -> (x, up# as r, y). (x, v# as r, y), r.kind = 2 -> (x, down# as r, y).",
        "(x, up# as r, y) -> (x, v# as r, y), r.kind = 1. (x, down# as r, y) -> (x, v# as r, y), r.kind = 2.",
    ),
    (
        "types M#. labels s#. properties M#(t~, y~).",
        "types M#, Y#. labels s#, year#. properties M#(t~), Y#(value).",
        'copy s#. M#(m), m.y = x -> exists n<< = y#(x)| = "y#:{x}"|>>: Y#(n), n.value = x, (m, year#, n).',
        "copy s#. (m, year#, n), n.value = x -> m.y = x.",
    ),
    (
        "types P#. labels boss#: P# -> P#. (x, boss#, y), (x, boss#, z) -> y = z.",
        "types P#. properties P#(chief?).",
        "(x, boss#, y) -> x.chief = y.",
        "P#(x), x.chief = y -> (x, boss#, y).",
    ),
    (
        "labels a#. properties a#(p).",
        "table E#(id, s, t, p). <<|key E#(id).>>",
        "(x, a# as r, y), r.p = z -> E#(r, x, y, z).",
        "E#(i, x, y, z) -> (x, a# as i, y), i.p = z.",
    ),
    (
        "types N#. properties N#(k, p~). key N#(k). anonymous N#.",
        "table K#(k). table V#(k, p).",
        "N#(n), n.k = x -> K#(x). N#(n), n.k = x, n.p = y -> V#(x, y).",
        "K#(x) -> exists n = n#(x): N#(n), n.k = x. V#(x, y) -> exists n = n#(x): n.p = y.",
    ),
    (
        "types N#. properties N#(p~, q~).",
        "types M#. properties M#(p~, w~).",
        "N#(n) -> M#(n). N#(n), n.q = x -> n.w = x.",
        "M#(n) -> N#(n). M#(n), n.w = x -> n.q = x.",
    ),
]
_REFACTORINGS_WITH_CONDITIONS = [
    (
        "table P#(id, b?). key P#(id).",
        "table P#(id). table B#(id, b).",
        "P#(i, _) -> P#(i). P#(i, x), x != null -> B#(i, x).",
        "B#(i, x) -> P#(i, x). P#(i), not B#(i, _) -> P#(i, null).",
    ),
    (
        "table C#(id, k~). <<|key C#(id).>>",
        "table H#(id). table A#(id, k~).",
        "C#(i, 1) -> H#(i). C#(i, x), x != 1 -> A#(i, x).",
        "H#(i) -> C#(i, 1). A#(i, x) -> C#(i, x).",
    ),
    (
        "table S#(id, t~).",
        "table Lo#(id, t~). table Hi#(id, t~). <<|Lo#(_, x), x >= 2 -> false.>>",
        "S#(i, x), x < 2 -> Lo#(i, x). S#(i, x), x >= 2 -> Hi#(i, x). <<|S#(i, null) -> Hi#(i, null).>>",
        "Lo#(i, x) -> S#(i, x). Hi#(i, x) -> S#(i, x).",
    ),
    (
        "table S#(a, b). S#(x, y), x > y -> false.",
        "table Eq#(a). table Lt#(a, b).",
        "S#(x, x) -> Eq#(x). S#(x, y), x < y -> Lt#(y, x).",
        "Eq#(x) -> S#(x, x). Lt#(y, x) -> S#(x, y).",
    ),
    (
        "labels a#.",
        "labels b#.",
        "(x, a#, y) -> exists z: (x, b#, z), (z, b#, y).",
        "(x, b#, z), (z, b#, y), <<x is not invented|z is invented>> -> (x, a#, y).",
    ),
    (
        "table A#(a~). table B#(a~).",
        "table Both#(a~). table OnlyA#(a~). table OnlyB#(a~).",
        "A#(x), B#(x) -> Both#(x). A#(x), not B#(x) -> OnlyA#(x). B#(x), not A#(x) -> OnlyB#(x).",
        "Both#(x) -> A#(x), B#(x). OnlyA#(x) -> A#(x). OnlyB#(x) -> B#(x).",
    ),
    (
        "types N#. properties N#(p?).",
        "table R#(id, p?).",
        "N#(n), n.p = x -> R#(n, x). N#(n), not n.p = _ -> R#(n, null).",
        "R#(n, x) -> N#(n), n.p = x.",
    ),
    (
        "labels a#. properties a#(w).",
        "labels lo#, hi#. properties lo#(w), hi#(w).",
        "(x, a# as r, y), r.w <= 2 -> (x, lo# as r, y). (x, a# as r, y), r.w > 2 -> (x, hi# as r, y).",
        "(x, lo#, y) -> (x, a#, y). (x, hi#, y) -> (x, a#, y).",
    ),
    (
        "types T#. labels a#. properties a#(p~).",
        "types T#. labels b#, c#. properties b#(p~), c#(p~).",
        "(x, a#, y), T#(x) -> (x, b#, y). (x, a#, y), not T#(x) -> (x, c#, y).",
        "(x, b#, y) -> (x, a#, y). (x, c#, y) -> (x, a#, y).",
    ),
    (
        "table R#(a, b?). <<|R#(_, 3) -> false.|R#(_, 3) -> false.>>",
        "table R#(a, b).",
        "R#(x, null) -> R#(x, 3). R#(x, y), y != null -> R#(x, y).",
        "R#(x, 3) -> R#(x, null). R#(x, y), y != 3 -> R#(x, y).",
    ),
]

_STATEMENT = r"(?:^|(?<=\. ))"
_SPOILED_SCHEMAS = [
    (_STATEMENT + r"(key|fd|foreign|anonymous|disjoint) [^.]*\.", ""),
    (_STATEMENT + r"(key|fd|foreign|anonymous|disjoint) [^.]*\.", ""),
    (_STATEMENT + r"[(A-Z]((?!\. ).)* -> .*?\.(?= |$)", ""),
    (r"(?<=[a-z])(?=[,)])", "?"),
    (r"\?", ""),
    (r", \w+\??\)", ")"),
    (r"\b[pq]\??(?=\))", ""),
]
_SPOILED_RULES = [
    (_STATEMENT + r"\S.*?\.(?= |$)", ""),
    (r"\bx\b(.{1,16}?)\by\b", r"y\1x"),
    (r"\by\b", "x"),
    (r"\b[xyz]\b", "1"),
    (r"\b[xyz]\b", "null"),
    (r"\b[12]\b", "3"),
    (r" as \w+", ""),
    (r" as \w+(.*?) as \w+", r"\1"),
    (r' = (\w+\([^)]*\)|"[^"]*")', ""),
    (r", \w\.\w+ = \w", ""),
    (r", (not )?\w+\([^)]*\)", ""),
    (_STATEMENT + r"(\S.*?\.)(?= |$)", r"\1 \1"),
]
_SPOILED_CONDITIONS = [
    (r" ([<>])= ", r" \1 "),
    (r" ([<>]) ", r" \1= "),
    (r"\bnot ", ""),
    (r" != ", " = "),
    (r" ->", ", x != y ->"),
    (r" ->", ", x != null ->"),
    (r" ->", ", x is not invented ->"),
]

FEATURES = {
    "tables": r"\btable ",
    "nulls": r"table [^.]*\?",
    "keys": r"\bkey ",
    "fds": r"\bfd ",
    "foreign keys": r"\bforeign ",
    "properties": r"properties [^.]*\(\w",
    "parallel edges": r"properties [^.]*\b[a-z]\w*\(| as ",
    "as": r" as ",
    "..rest": r"\.\.rest",
    "exists": r"mapping forward.*exists",
    "spelled ids": r'= "',
    "open": r"\bopen\.",
    "anonymous ids": r"\banonymous ",
    "not": r"\bnot (?!invented)",
    "!=": r"!=",
    "comparisons": r" [<>]=? ",
    "is invented": r"\binvented\b",
    "a given inverse": r"mapping back",
}


def _text(source, target, forward, back, rng):
    opened = "open. " * (rng.random() < 0.15)
    text = (
        f"schema s {{ {opened}{source} }}\nschema t {{ {opened}{target} }}\nmapping forward: s -> t {{ {forward} }}\n"
    )
    return text if back is None else f"{text}mapping back: t -> s {{ {back} }}\n"


def _instance(refactoring, number, rng):
    marks = {}

    def marked(found):
        return found[1] + marks.setdefault(found[1], rng.choice(["", "?"]))

    parts = (re.sub(r"<<(.*?)>>", lambda found: rng.choice(found[1].split("|")), part) for part in refactoring)
    return [" ".join(re.sub(r"(\w+)~", marked, part).replace("#", str(number)).split()) for part in parts]


def _spoiled(text, changes, rng):
    for old, new in rng.sample(changes, len(changes)):
        if places := list(re.finditer(old, text)):
            place = rng.choice(places)
            return text[: place.start()] + place.expand(new) + text[place.end() :]
    return text


def _refactoring(rng, conditions):
    known = _REFACTORINGS + _REFACTORINGS_WITH_CONDITIONS * 2 * conditions
    pieces = [_instance(rng.choice(known), number, rng) for number in range(1, rng.choice([2, 2, 2, 3]))]
    source, target, forward, back = (" ".join(parts) for parts in zip(*pieces, strict=True))
    changes = _SPOILED_RULES + _SPOILED_CONDITIONS * conditions
    if rng.random() < 0.25:
        source = _spoiled(source, _SPOILED_SCHEMAS, rng)
    if rng.random() < 0.1:
        target = _spoiled(target, _SPOILED_SCHEMAS, rng)
    if rng.random() < 0.2:
        forward = _spoiled(forward, changes, rng)
    if rng.random() < 0.4:
        back = _spoiled(back, changes, rng)
    return _text(source, target, forward, back if rng.random() < 0.4 else None, rng)


@dataclass
class _Vocabulary:
    """The columns of each table, and the properties of each type and label. None is a label that is a set."""

    tables: dict = field(default_factory=dict)
    types: dict = field(default_factory=dict)
    labels: dict = field(default_factory=dict)

    def names(self):
        return [*self.tables, *self.types, *self.labels]


def _vocabulary(rng, names, size):
    def marked(columns, share):
        return [column + "?" * (rng.random() < share) for column in columns]

    result = _Vocabulary()
    for name in sorted(rng.sample(names, size)):
        properties = marked(sorted(rng.sample("pq", rng.choice([0, 1, 1, 2]))), 0.5)
        if name in "RSTU":
            result.tables[name] = marked("abc"[: rng.choice([1, 2, 2, 2, 3])], 0.3)
        elif name.isupper():
            result.types[name] = properties
        else:
            result.labels[name] = properties if rng.random() < 0.7 else None
    return result


def _bare(columns):
    return [column.rstrip("?") for column in columns or ()]


def _declarations(vocabulary):
    lines = [f"table {name}({', '.join(columns)})." for name, columns in vocabulary.tables.items()]
    lines += [f"types {name}." for name in vocabulary.types] + [f"labels {name}." for name in vocabulary.labels]
    for name, properties in (vocabulary.types | vocabulary.labels).items():
        if properties or (properties is not None and name in vocabulary.labels):
            lines.append(f"properties {name}({', '.join(properties)}).")
    return lines


def _constraints(rng, vocabulary):
    options = []
    for name, columns in vocabulary.tables.items():
        columns, parent = _bare(columns), rng.choice(list(vocabulary.tables))
        options += [f"key {name}(a).", f"key {name}({', '.join(rng.sample(columns, min(2, len(columns))))})."]
        options += [f"foreign {name}({rng.choice(columns)}) -> {parent}(a).", f"key {name}(a). anonymous {name}(a)."]
        if len(columns) > 1:
            options += ["fd {}({} -> {}).".format(name, *rng.sample(columns, 2)) for _ in range(2)]
    for name, properties in vocabulary.types.items():
        options += [f"anonymous {name}.", *(f"key {name}({one})." for one in _bare(properties))]
        options += [f"(x, {label}, y) -> {name}(x), {name}(y)." for label in vocabulary.labels]
    for name, properties in vocabulary.labels.items():
        options.append(f"(x, {name}, y), (x, {name}, z) -> y = z.")
        if properties is not None:
            options.append(f"key {name}({', '.join(['source', 'target', *_bare(properties)[: rng.randint(0, 1)]])}).")
    return rng.sample(options, min(len(options), rng.choice([0, 1, 1, 2])))


def _atoms(rng, vocabulary, name, term, identity):
    """One row, node or edge, and perhaps its properties. `term` gives each place its term."""
    if name in vocabulary.tables:
        return [f"{name}({', '.join(term() for _ in vocabulary.tables[name])})"]
    if name in vocabulary.types:
        element, properties = term(), vocabulary.types[name]
        atoms = [f"{name}({element})"]
    elif identity and rng.random() < 0.55:
        element, properties = identity, vocabulary.labels[name]
        atoms = [f"({term()}, {name} as {identity}, {term()})"]
    else:
        return [f"({term()}, {name}, {term()})"]
    return atoms + [f"{element}.{one} = {term()}" for one in _bare(properties) if rng.random() < 0.5]


def _condition(rng, vocabulary, known):
    one, other = rng.choice(known), rng.choice([*known, "1", "2"])
    absent = _atoms(rng, vocabulary, rng.choice(vocabulary.names()), lambda: rng.choice([*known, "_"]), None)
    order = rng.choice(["<", "<=", ">", ">="])
    invented = f"{one} is {rng.choice(['', 'not ', 'not '])}invented"
    return rng.choice([f"{one} != {other}", f"{one} != null", f"{one} {order} {other}", f"not {absent[-1]}", invented])


def _arbitrary_rules(rng, source, target, read, conditions):
    """A rule that reads the name and tends to write all that it read. With a condition, perhaps a second one."""
    known = []

    def body_term():
        if known and rng.random() < (0.5 if body else 0.06):
            return rng.choice([*known, *known, "1", "null"])
        known.append(f"v{len(known)}")
        return known[-1]

    body = []
    body += _atoms(rng, source, read, body_term, "r")
    if rng.random() < 0.2:
        body += _atoms(rng, source, rng.choice(source.names()), body_term, "s")
    named = re.findall(r" as (\w)", " ".join(body))
    bodies = [body]
    if conditions and rng.random() < 0.5:
        test = _condition(rng, source, known)
        bodies = [[*body, test]]
        if rng.random() < 0.7:
            bodies.append([*body, _opposite(test)])
    return [f"{', '.join(one)} -> {_arbitrary_head(rng, target, known, named)}." for one in bodies]


def _opposite(test):
    swaps = {" != ": " = ", " < ": " >= ", " <= ": " > ", " > ": " <= ", " >= ": " < ", "not ": "", " is ": " is not "}
    return next(test.replace(old, new) for old, new in swaps.items() if old in test)


def _arbitrary_head(rng, target, known, named):
    waiting = rng.sample(known, len(known))

    def term():
        if waiting and rng.random() < 0.9:
            return waiting.pop()
        return rng.choice([*known, *named, *named, "n", "n", "1", "null"])

    atoms, names = [], rng.sample(target.names(), len(target.names()))
    while names and (not atoms or rng.random() < (0.8 if waiting else 0.1)):
        atoms += _atoms(rng, target, names.pop(), term, rng.choice([*named, *named, *named, "e", "e", known[0]]))
    head, one = ", ".join(atoms), rng.choice(known)
    terms = {"n": rng.choice(["n", "n", f"n = f({one})", f'n = "n:{{{one}}}"']), "e": "e"}
    invented = [text for name, text in terms.items() if re.search(rf"\b{name}\b", head)]
    return f"exists {', '.join(invented)}: {head}" if invented else head


def _arbitrary(rng, conditions):
    source = _vocabulary(rng, "RSABgh", rng.choice([1, 1, 2]))
    target = _vocabulary(rng, "RTUACgk", rng.choice([2, 3, 3]))
    read = source.names() + rng.sample(source.names(), rng.random() < 0.25)
    forward = [rule for name in read for rule in _arbitrary_rules(rng, source, target, name, conditions)]
    back = None
    if rng.random() < 0.1:
        back = " ".join(_arbitrary_rules(rng, target, source, rng.choice(target.names()), conditions))
    declared = _declarations(source) + _constraints(rng, source)
    return _text(" ".join(declared), " ".join(_declarations(target)), " ".join(forward), back, rng)


def _is_well_formed(text):
    try:
        file = rl.parse_rules(text)
    except rl.InputError:
        return False
    # Without a table or a property, `null` would be a variable and the question a plain one.
    return "null" not in text or any(schema.has_columns for schema in file.schemas.values())


def rules_text(seed, conditions=False, is_wanted=bool):
    """A file with the mapping `forward`, and perhaps `back`. Drafts that the parser refuses are passed over."""
    rng = random.Random(f"{seed} {conditions}")
    draft = _refactoring if seed % 2 else _arbitrary
    while not (is_wanted(text := draft(rng, conditions)) and _is_well_formed(text)):
        pass
    return text


def features(text):
    return [name for name, pattern in FEATURES.items() if re.search(pattern, text)]


def checked_verdict(text, seed=0):
    """The verdict, once it and `apply` have been held against brute force."""
    file = rl.parse_rules(text)
    mapping, inverse = file.mapping("forward"), file.mappings.get("back")
    anonymous = {column for group in mapping.source.anonymous_columns for column in group}
    for one in mapping.source.shorthands:
        links = zip(one.columns, one.to_columns, strict=True) if hasattr(one, "to_columns") else ()
        if any((one.owner, own) in anonymous and (one.table, to) not in anonymous for own, to in links):
            return "refused"  # the language lets an anonymous column refer only to another such
    databases = list(sample_databases(mapping, source_identities(mapping), seed))
    try:
        with rl.limited(max_steps=3000, max_nodes=4):
            result = rl.verify(mapping, inverse)
    except rl.InputError as error:
        if inverse and "parallel edges" in error.cause:
            return "refused"
        raise
    if result.verdict == "yes":
        assert_yes(mapping, result, databases)
    elif result.verdict == "no":
        assert_no(mapping, result, inverse)
    assert_target(mapping, result, databases)
    assert_applied(mapping, max(databases, key=len), result.inverse if result else None)
    assert_applied(mapping, databases[min(2, len(databases) - 1)])
    return result.verdict
