"""Small mappings with an inverse, which together use each kind of law and of claim that tables and properties add."""

from functools import cache

import relsim_logic as rl

EDGES = "labels a. properties a(w?)."
KEYED = "table E(id, p). key E(id). key E(p). anonymous E(id)."
NODES = "types N. properties N(k, p?). key N(k). anonymous N."
FLIGHTS = "types F. labels o, d. properties F(w?)."
# The source, the target, a mapping, a mapping back, and whether that is an inverse.
CASES = {
    "nulls in columns": (
        "table R(a, b?), U(a?).",
        "table S(a?, b), T(a, b?), V(a).",
        "R(x, y) -> T(x, y). R(x, y), U(y) -> S(x, y). R(x, _), U(x) -> V(x). U(x) -> V(x), T(null, x).",
        "T(x, y) -> R(x, y).",
        False,
    ),
    "nulls that a test keeps out": (
        "table R(a?, b?).",
        "types T. labels e. properties T(p?).",
        'R(x, y), x != y, x != null -> T(x), x.p = y. R(x, y), x != "1", y != null -> T(y), y.p = x, e(y, x).'
        'R(_, y), y > 1 -> T("2"), y.p = null. R(x, y), not R(y, x) -> T("3"), y.p = "1".',
        "T(x), x.p = v -> R(x, v).",
        False,
    ),
    "a side table": (
        "table R(id, a?). key R(id).",
        "table S(id), T(id, a). foreign T(id) -> S(id).",
        "R(i, _) -> S(i). R(i, v), v != null -> T(i, v).",
        "T(i, v) -> R(i, v). S(i), not T(i, _) -> R(i, null).",
        True,
    ),
    "a null where only the target has columns": (
        "labels a.",
        "table S(x, y?).",
        "a(x, y) -> S(x, y).",
        'S(x, y), not S("1", y), not S(x, x) -> a(x, y).',
        False,
    ),
    "a null where only the source has columns": ("types T. table R(a).", "types T.", "R(x) -> T(x).", "", False),
    "an order in the mapping": (
        "table R(a, b).",
        "table S(a, b), L(a, b).",
        "R(x, y), x != y, x <= 10, y > 2 -> S(x, y). R(x, y), x >= y, 1.5 < y -> L(x, y).",
        "S(x, y) -> R(x, y).",
        False,
    ),
    "an order in the source": ("table R(a). R(x), x < 2 -> false.", "table R(a).", "copy R.", "copy R.", True),
    "an order in the target": ("table R(a).", "table R(a). R(x), x > 2 -> false.", "copy R.", "copy R.", True),
    "an order in the inverse": (
        "table R(a).",
        "table R(a), S(a).",
        'copy R. R(x) -> exists n = f(x), o = "n{x}": S(n), S(o).',
        "R(x), x < 2 -> R(x). R(x), x >= 2 -> R(x).",
        True,
    ),
    "spelled ids": (
        "table R(a?).",
        'table R(a?), S(a). S(x), x > 2 -> false. S("u1") -> false. S("v1") -> false.',
        'copy R. R(x), x != null -> exists n = "u{x}": S(n). R(x), x != null -> exists n = "9{x}": S(n).'
        'R(null) -> exists n = "null", o = v1(): S(n), S(o).',
        'copy R. S("v1") -> R("u1").',
        True,
    ),
    "invented ids": (
        "labels a. properties a().",
        "labels a.",
        'copy a. a(x, _) -> exists n = f(x), o = "n{x}": a(x, n), a(n, o), a(n, "k").',
        "a(x, y), x is not invented, y is not invented -> a(x, y).",
        True,
    ),
    "an id that is invented": (
        "labels a.",
        "labels a.",
        "a(x, y) -> exists n: a(n, x), a(y, n).",
        "a(n, x), a(y, n), n is invented -> a(x, y).",
        True,
    ),
    "copies of edges": (
        EDGES,
        "labels b, c. properties b(w?).",
        "a(x, y) -> b(y, x). a(x, y), not (y, a, x), x != y -> c(x, y).",
        "b(x, y) -> a(y, x).",
        True,
    ),
    "two copies back": (EDGES, EDGES, "copy a.", "copy a. copy a.", False),
    "identities that only a rule asks for": (
        "labels a, b, c.",
        "labels d, e, f.",
        "(x, a as r, y) -> (x, d as r, y). b(x, y) -> e(x, y). c(x, y) -> f(x, y).",
        "d(x, y) -> a(x, y). e(x, y) -> b(x, y). (x, f as r, y) -> (x, c as r, y).",
        True,
    ),
    "identities that the inverse's copy asks for": (
        "labels a, b. key b(source, target). (x, a as r, y), (x, a as s, y) -> r = s.",
        "labels c, d.",
        "(x, skip(a), y) -> c(x, y). (x, skip(b), y) -> d(x, y).",
        "c(x, y) -> a(x, y). d(x, y) -> b(x, y).",
        True,
    ),
    "copies of a set": (
        "labels a, b.",
        "labels c. properties c().",
        "a(x, y) -> c(x, y). b(x, y) -> c(x, y).",
        "(x, skip(c), y) -> a(x, y).",
        False,
    ),
    "one identity on two edges": (
        EDGES,
        "labels a, b, c. properties a(w?), b(), c().",
        "(x, skip(a), y) -> c(y, x), c(x, x). (x, a as r, y) -> exists n: c(x, n), (x, a as r, y), (y, b as r, x).",
        "(x, a as r, y), (y, b as s, x) -> (x, a as r, y), (y, a as s, x).",
        False,
    ),
    "edge properties": (
        "labels a, b. properties a(w, v?), b(w?).",
        "labels a. properties a(u?, v?, w?). table W(x, w?).",
        "(x, a as r, y) -> (x, a as r, y), r.u = r.w. (x, b as r, _), not r.w = _ -> W(x, null).",
        "W(x, v) -> exists r: (x, b as r, x), r.w = v.",
        False,
    ),
    "an edge becomes a node": (
        EDGES,
        FLIGHTS,
        "(x, a as r, y) -> F(r), o(r, x), d(r, y).",
        "F(f), o(f, x), d(f, y) -> (x, a as f, y).",
        True,
    ),
    "a node becomes an edge": (
        "types F, G. labels o. properties F(w?). anonymous F. anonymous G.",
        EDGES,
        "F(f), o(f, x) -> (x, a as f, x).",
        "(x, a as r, _) -> F(r), o(r, x).",
        False,
    ),
    "an edge becomes a node that has an id of its own": (
        "types F. labels o. table R(a).",
        EDGES,
        "F(f), o(f, x) -> (x, a as f, x).",
        "(x, a as r, y), (y, a as s, x) -> F(r), o(s, x), R(y).",
        False,
    ),
    "an edge is found by its key": (
        "labels a. properties a(k). key a(k).",
        "table K(s, t, k).",
        "(x, a as r, y) -> K(x, y, r.k).",
        "K(x, y, k) -> exists r = f(k): (x, a as r, y), r.k = k.",
        True,
    ),
    "edges of two labels share a tag": (
        "labels a, b, c. properties a(), b(), c().",
        "labels d. properties d().",
        "a(x, y) -> exists n: (x, d as n, y).",
        "(x, d as r, y) -> (x, a as r, y). (x, d as r, y) -> (x, b as r, y). d(x, y) -> c(x, x), a(y, y).",
        False,
    ),
    "a surrogate key": (
        f"{KEYED} table N(e, t). foreign N(e) -> E(id).",
        "table P(p), Q(p, t).",
        "E(_, p) -> P(p). E(i, p), N(i, t) -> Q(p, t).",
        "P(p) -> exists i = f(p): E(i, p). Q(q, t) -> exists j = f(q): N(j, t).",
        True,
    ),
    "surrogate keys of several makes": (
        KEYED,
        "table P(p, q).",
        "E(i, p) -> P(p, i).",
        'P(p, q) -> exists i = f(p, q, "1"): E(i, p). P(p, q) -> E(q, p). P(p, q) -> E("1", p), E(p, q).'
        'P(p, q) -> exists m = g(p), i = f(m, q, "2"): E(i, q). P(p, q) -> exists i = h(p): E(i, q).',
        False,
    ),
    "a term of two arguments and two facts": (
        "table E(id, p, q), F(e, p). key E(id). foreign F(e) -> E(id). anonymous E(id).",
        "table P(p, q).",
        "E(_, p, q) -> P(p, q).",
        'P(p, q), P(q, z) -> exists i = f("1", p, q): E(i, p, q), F(i, z), F(p, "1").'
        'P(a, b) -> exists j = f("1", b, a): F(j, a).',
        False,
    ),
    "optional anonymous columns": (
        "table D(a?, id), E(id?, a, b?), G(id?). anonymous D(id). anonymous E(id). anonymous G(id).",
        "table P(p).",
        "E(_, p, _) -> P(p).",
        "P(p) -> exists i = f(p): D(p, i), E(p, p, p), G(i). P(p) -> exists i: E(i, p, p). P(p) -> exists i: G(i).",
        False,
    ),
    "a spelled surrogate key": (
        KEYED,
        "table P(p).",
        "E(_, p) -> P(p).",
        'P(p) -> exists i = "v{p}": E(i, p). P(p) -> exists m = u2(p), o = "w{p}", i = "u{p}": E(i, "1"), E(m, "u2").'
        'P(p), p = "1", p = "2" -> E(p, p). P(null) -> exists i = "null": E(i, "1").',
        False,
    ),
    "anonymous nodes": (
        NODES,
        "table K(k, p?).",
        "N(n), not n.p = _ -> K(n.k, null). N(n) -> K(n.k, n.p).",
        "K(k, p) -> exists n = f(k): N(n), n.k = k, n.p = p.",
        True,
    ),
    "a new value that is no anonymous id": (
        f"{NODES} table R(a).",
        "table K(k, p?).",
        "N(n) -> K(n.k, n.p).",
        "K(k, _) -> exists n = f(k): N(n), n.k = k. K(k, p) -> exists v: N(k), N(p), k.p = v, R(v)."
        "K(k, p) -> exists n, o: N(n), o.p = p.",
        False,
    ),
    "anonymous nodes that other types may touch": (
        "properties N(k). key N(k). anonymous N.",
        "properties N(k).",
        "",
        "",
        True,
    ),
    "anonymous nodes in open schemas": (f"open. {NODES}", "open. types N. properties N(k, p?).", "", "", True),
    "properties that follow their nodes": (
        "types A, B. labels e. properties A(p?, q?), B(p?).",
        "types C, D. labels e. properties C(z?, p?, q?), D(q?).",
        "A(x), e(x, y) -> exists n: C(n), e(y, x), C(x), D(y).",
        "C(x) -> A(x).",
        False,
    ),
    "values of properties that may be null": (
        "table R(a, b?, c?), U(a), V(a?).",
        "types T. properties T(p?, q?). table S(a).",
        "R(i, v, w), v != w, v != null -> T(i), i.p = v, i.q = w. V(v), R(i, v, _), U(v) -> i.p = v. "
        'R(i, v, _), v != "1", v > 0 -> i.q = v. U(v) -> S(v). V(v) -> S(v). R(i, _, _), V(v) -> i.p = v.',
        "",
        False,
    ),
    "several comparisons in the inverse": (
        'table R(a, b). R(x, y), x = "1", x = "2", y < 1 -> false.',
        "table R(a, b).",
        "copy R.",
        "copy R. R(x, y), x != y, x < 2, y < 3 -> R(x, y).",
        True,
    ),
    "conditions beside a test for an invented id": (
        "labels a.",
        "labels a.",
        "copy a.",
        "copy a. a(x, y), x is invented, x != y, not a(y, x) -> a(y, x).",
        True,
    ),
    "a second spelling": (
        "table R(a).",
        "table R(a), S(a). S(x), x > 1 -> false.",
        'copy R. R(x) -> exists n = "u{x}", o = "{x}v{x}w", m = "-{x}.0123456789": S(n), S(o), S(m).',
        'copy R. S("1v2w"), S("1v2") -> R("1").',
        True,
    ),
    "edges that later atoms name": (
        "labels a, b, c, d. table R(x). R(x), (x, d as r, _) -> exists s: (x, d as s, x).",
        "labels e, f, g.",
        "R(x), (x, a as r, y) -> e(y, y), (x, f as r, y). c(x, y), (y, b as r, x) -> e(x, x). "
        "R(x), d(x, y) -> g(x, y).",
        "",
        False,
    ),
    "a property of two labels": (
        "types T. labels a, b. properties a(w?), b(w?), T(w?). a(x, _) -> exists r, y: (x, b as r, y), r.w = 1.",
        "types T. labels a, b. properties a(w?), T(w?). table R(x).",
        'T(x), a(x, y) -> a(y, x). T(x) -> a(x, x), b(x, x), R(x). T(x) -> (x, a as x, "1").',
        "",
        False,
    ),
    "a type has the name of a label, and a property that of a type": (
        "types A. properties A(w?).",
        "labels b. properties b(w?), C(w?), D(C?). b(x) -> b(x).",
        'A(x) -> b(x). A(x) -> x.C = "1".',
        "",
        False,
    ),
    "an anonymous type that is only copied": (
        "anonymous N. labels a.",
        "labels a. N(x) -> N(x).",
        "copy a.",
        "copy a.",
        True,
    ),
    "one new value of two is no anonymous id": (
        f"{KEYED} table R(a).",
        "table P(p).",
        "E(_, p) -> P(p).",
        "P(p) -> exists i, j: E(i, p), R(j).",
        False,
    ),
    "new identities beside an edge that becomes a node": (
        f"{EDGES} {KEYED} labels b. properties b().",
        f"{FLIGHTS} properties o().",
        "(x, a as r, y) -> F(r), o(r, x), d(r, y).",
        "(f, o as r, x) -> (x, b as r, x). d(f, x) -> exists i: E(i, x). d(f, y) -> b(y, y), a(f, f).",
        False,
    ),
    "a later rule carries an identity, and turns an edge into a node": (
        "types T. labels a, b. properties a(), b().",
        "labels c, d. properties c().",
        "T(x) -> c(x, x). T(x), (x, a as r, y) -> d(x, y), d(y, r). b(x, y) -> c(x, y).",
        "c(x, y) -> b(x, y). d(y, r) -> (y, a as r, y).",
        False,
    ),
    "a node becomes an identity that was none": (
        "types T. labels a. properties a().",
        "types T. labels d.",
        "T(x), a(x, y) -> d(x, y).",
        "d(x, y) -> a(y, y), (x, a as y, y), T(x).",
        False,
    ),
    "two rules rename nodes": (
        "types N. labels a, b, c. properties N(p?), a(), b(), c(). anonymous N.",
        "table K(k, p?).",
        "N(n) -> K(n, null).",
        "K(k, _) -> exists n: N(n), a(n, n), (k, b as k, k). K(k, _) -> exists n: N(n), (n, c as k, n).",
        False,
    ),
    "an optional column beside an anonymous one": (
        "table E(a?, id?), F(id?, b?). anonymous E(id). anonymous F(id).",
        "table P(p).",
        "E(p, _), p != null -> P(p).",
        "P(p) -> exists i: E(p, i). P(p) -> exists i: F(i, p).",
        False,
    ),
    "a rule that cannot be decoded writes an id in two kinds of place": (
        f"{NODES} {KEYED} table R(a).",
        "table P(p?). labels e. properties e().",
        "E(_, p) -> P(p).",
        'P(p) -> exists i = "u{p}": N(i), E(i, p). P(p) -> exists v: R(v), N(p), E(p, p). '
        'P(p) -> exists n = f("u1"): N(n), n.p = p. (x, e as r, y), (y, e as s, x) -> R(x), R(r), R(s).',
        False,
    ),
    "an order without columns": ("labels a.", "labels a.", "a(x, y), y < 2 -> a(x, y).", "copy a.", False),
    "a constant as an identity": (EDGES, EDGES, 'a(x, _), x = "1" -> (x, a as x, x).', "copy a.", False),
    "a new identity of the target becomes a value": (
        f"{KEYED} table R(a).",
        "labels e. properties e().",
        "E(_, p) -> e(p, p).",
        "(_, e as r, _) -> R(r). (x, e as r, _) -> E(r, x).",
        False,
    ),
    "only a property's rule writes a new node, or a constant": (
        NODES,
        "table K(k, p?).",
        "N(n) -> K(n.k, n.p).",
        'K(k, p) -> exists o: N(k), o.p = p. K(k, p), x = "u1" -> x.p = p. K(k, _) -> exists n = "u{k}": N(n). '
        "K(k, _) -> exists n = u1(k): N(n).",
        False,
    ),
    "two optional anonymous columns in one table": (
        "table E(i?, j?). anonymous E(i). anonymous E(j).",
        "table P(p).",
        'E(_, _) -> P("1").',
        "P(_) -> exists i, j: E(i, j).",
        False,
    ),
    "copied types": (
        "properties T(p?). U(x) -> U(x). V(x) -> V(x).",
        "properties T(p?). U(x) -> U(x). V(x) -> V(x). W(x) -> W(x).",
        "",
        "T(x), U(x) -> U(x).",
        True,
    ),
    "open schemas": (
        "open. types T. labels a.",
        "open. types T. labels a, c.",
        "copy a. (x, (), x) -> c(x, x).",
        "copy a.",
        True,
    ),
    "only the source is open": ("open. labels a.", "labels a.", "copy a.", "copy a.", None),
    "only the source is open, and has types": ("open. types T.", "types T.", "", "", None),
    "rows and properties make no nodes": (
        "types T. labels a. properties a(w?), T(p?). table R(x, y).",
        "types U. labels c.",
        "R(x, y), (x, (), x) -> U(x). x.p = v, (v, (), v) -> U(v). T(z), a(x, y), (y, (), y) -> U(y)."
        "(x, a+, y), (y, (), y) -> c(x, y).",
        "",
        False,
    ),
}


@cache
def pair(name):
    source, target, forward, back, _ = CASES[name]
    schemas = f"schema s {{ {source} }} schema t {{ {target} }}"
    rules = rl.parse_rules(f"{schemas} mapping m: s -> t {{ {forward} }} mapping back: t -> s {{ {back} }}")
    return rules.mapping("m"), rules.mapping("back")
