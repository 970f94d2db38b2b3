#!/bin/sh
# Prove a refactoring, test an APOC export against what the proof assumes, and write the migration.
# Any step that fails stops the script, so it can stand in CI as it is. Files go to ./migration/.
set -eu
here=$(dirname "$0")
rules="$here/refactoring.rules"
graph="${1:-$here/export.csv}"

relsim verify "$rules" --strict --proof migration/proof.json --write-inverse migration/undo.rules
relsim check "$rules" "$graph" --schema today

# Either run Cypher in the database, in one transaction. The nodes need no id for this mapping.
# The script checks the constraints first. Properties on LISTED_IN are lost, and the undo does not bring them back.
relsim export "$rules" --to cypher --in-place -o migration/migrate.cypher
relsim export migration/undo.rules --to cypher --in-place -o migration/undo.cypher

# Or import a restructured copy.
relsim apply "$rules" "$graph" --round-trip --drop-columns -o migration/import/ --output-format neo4j
cat migration/migrate.cypher
