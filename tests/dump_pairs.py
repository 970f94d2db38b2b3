"""Seeded databases that obey the source schemas of the catalogue's mappings."""

import random

import pyarrow as pa

import relsim_logic as rl

FILES = ["refactorings", "properties", "tables", "dblp", "wsu", "biomed"]


def catalogue():
    return [mapping for name in FILES for mapping in rl.load_rules(f"example:{name}").mappings.values()]


def source_of(mapping, seed):
    """Where the source is another mapping's target, it is that mapping's image."""
    name, rng = mapping.source.name, random.Random(seed)
    if name in _BUILDERS:
        return _BUILDERS[name](rng)
    if name in _SHAPES:
        shape, scale = _SHAPES[name]
        return rl.generate(shape, scale=scale, seed=seed)
    maker = next(one for one in catalogue() if one.target.name == name)
    image = rl.apply(maker, source_of(maker, seed))
    if not image.nodes():
        return image
    # No real dump has ids that look invented.
    edges, nodes = (image.to_arrow(part, properties=True).to_pylist() for part in ("edges", "nodes"))
    return rl.Graph.from_arrow(*(pa.Table.from_pylist(list(map(_ordinary, rows))) for rows in (edges, nodes)))


def _ordinary(row):
    return {name: value.replace("_:", "new") if isinstance(value, str) else value for name, value in row.items()}


def _company(rng):
    people, teams, offices = ([f"{kind}{at}" for at in range(size)] for kind, size in (("p", 40), ("t", 9), ("o", 5)))
    based = {team: rng.sample(offices, rng.randint(0, 2)) for team in teams}
    edges = [(rng.choice(people), "follows", rng.choice(people + teams)) for _ in range(70)]
    for person in people[:-4]:
        team = rng.choice(teams)
        edges += [(person, "member-of", team), *((person, "sits-in", office) for office in based[team])]
    types = dict.fromkeys(people, "person") | dict.fromkeys(teams, "team") | dict.fromkeys(offices, "office")
    return rl.Graph.from_edges(edges, types=types)


def _films(rng):
    nodes = [{"id": f"p{at}", "type": "Person", "name": f"N{at % 17}", "title": None, "year": None} for at in range(20)]
    for at in range(15):
        year = rng.randint(1990, 1995) if at % 5 else None
        nodes.append({"id": f"f{at}", "type": "Film", "name": None, "title": f"T{at}", "year": year})
    pairs = [(f"p{rng.randrange(20)}", f"f{rng.randrange(15)}") for _ in range(40)]
    roles = ["lead", "extra", "voice", None]
    edges = [{"source": s, "label": "ACTED_IN", "target": t, "role": rng.choice(roles)} for s, t in pairs + pairs[:5]]
    return rl.Graph.from_arrow(pa.Table.from_pylist(edges), pa.Table.from_pylist(nodes))


def tables(**rows):
    return rl.Graph.from_tables({name: pa.Table.from_pylist(own) for name, own in rows.items()})


def orders(rng):
    cities = [rng.randrange(12) for _ in range(60)]
    rows = [
        {"id": at, "city": f"city{city}", "country": f"land{city % 4}", "total": rng.randint(1, 200)}
        for at, city in enumerate(cities, 1)
    ]
    return tables(Order=rows)


def _payments(rng):
    def rows(column):
        return [{"id": at, "amount": rng.randint(1, 50), column: f"{column}{rng.randrange(20)}"} for at in range(30)]

    return tables(Card=rows("number"), Transfer=rows("account"))


def people(rng):
    faxes = [f"555-{rng.randrange(99)}" if at % 3 == 0 else None for at in range(40)]
    return tables(Person=[{"id": at, "name": f"N{rng.randrange(30)}", "fax": fax} for at, fax in enumerate(faxes)])


def _enrolments(rng):
    pairs = sorted({(f"s{rng.randrange(15)}", f"c{rng.randrange(8)}") for _ in range(50)})
    return tables(Enrolment=[{"id": at, "student": s, "course": c} for at, (s, c) in enumerate(pairs)])


_BUILDERS = {
    "company": _company,
    "films": _films,
    "orders": orders,
    "payments-apart": _payments,
    "people": people,
    "enrolments": _enrolments,
}
_SHAPES = {"dblp": ("dblp-small", 0.05), "wsu": ("wsu", 0.5), "biomed": ("biomed-small", 0.05)}
