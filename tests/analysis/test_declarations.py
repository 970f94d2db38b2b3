"""What `analyse` says of tables, columns and properties."""

import relsim_logic as rl

RULES = rl.parse_rules("""
schema before {
  types Port. labels TO. properties Port(code, note?), TO(airline, delay?).
  table Invoice(id, city?, country?, memo?). table City(name, size). table Log(line).
  key Invoice(id). fd Invoice(city -> country). foreign Invoice(city) -> City(name). anonymous Invoice(id).
}
schema after {
  types Port, Flight. labels FROM. properties Port(code), Flight(airline).
  table Invoice(id, city?, memo?, paid). table Place(name?, country?).
}
mapping m: before -> after {
  Invoice(i, c, k, _), not City(c, _) -> Invoice(id = i, city = c, paid = "no"), Place(c, k).
  (a, TO as r, _) -> Flight(r), (r, FROM, a).
}
""")


def test_the_fate_of_tables_columns_and_properties():
    fates = {fate: set(names) for fate, names in rl.analyse(RULES).labels["m"].items()}
    assert fates == {
        "kept": {":Port", ".code", ".airline", "Invoice", "Invoice.id", "Invoice.city"},
        "dropped": {"TO", ".note", ".delay", "City", "Log", "Invoice.country", "Invoice.memo"},
        "invented": {":Flight", "FROM", "Place", "Invoice.paid"},
        "unread": {".note", ".delay", "Log", "Invoice.memo", "City.size"},
    }


def test_the_short_forms_are_facts_about_their_constraints():
    facts = rl.analyse(RULES).facts
    names = dict(facts["rule_name"])
    assert [(names[rule], column) for rule, column in facts["key_column"]] == [("key Invoice(id)", "Invoice.id")]
    assert [(names[rule], column) for rule, column in facts["dependent"]] == [
        ("fd Invoice(city -> country)", "Invoice.country")
    ]
    assert [row[1:] for row in facts["foreign_column"]] == [("Invoice.city", "City.name")]
    assert facts["anonymous_id"] == [("before", "Invoice.id")]
    assert facts["optional_property"] == [("before", ":Port", ".note"), ("before", "TO", ".delay")]


def test_a_cycle_of_foreign_keys_may_not_end():
    def ends(foreign):
        text = f"schema s {{ table A(id, b). table B(id, a). foreign A(b) -> B(id). {foreign} }}"
        return rl.analyse(rl.parse_rules(text)).termination["s"].ends

    assert (ends(""), ends("foreign B(a) -> A(id).")) == ("yes", "unknown")
