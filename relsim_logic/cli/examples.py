"""The example in each command's help and in the reference. Each runs as it stands, in an empty folder."""

_AREAS = "'area/pub-in/^pub-in/^area'"

EXAMPLES = {
    "demo": ["relsim demo"],
    "info": ["relsim info example:bibliography"],
    "convert": ["relsim convert example:bibliography -o bibliography/"],
    "diff": ["relsim convert example:bibliography -o copy.graphml", "relsim diff example:bibliography copy.graphml"],
    "draw": ["relsim draw example:wsu --mapping WSUC2ALCH -o wsu.dot"],
    "generate": ["relsim generate wsu -o courses/"],
    "schema": ["relsim schema example:bibliography --name before -o before.rules"],
    "infer": [
        "relsim apply example:dblp example:bibliography --mapping DBLP2SIGM -o moved/",
        "relsim infer example:bibliography moved -o found.rules",
    ],
    "verify": ["relsim verify example:dblp --mapping DBLP2SIGM --write-inverse back.rules"],
    "recheck": ["relsim verify example:wsu --proof wsu.proof", "relsim recheck wsu.proof --rules example:wsu"],
    "apply": ["relsim apply example:dblp example:bibliography --mapping DBLP2SIGM -o moved/ --round-trip"],
    "migrate": [
        "relsim convert example:orders -o orders.sqlite",
        "relsim migrate example:tables orders.sqlite --mapping split",
    ],
    "export": ["relsim export example:wsu --mapping WSUC2ALCH --to sql"],
    "compose": ["relsim compose example:refactorings add-shortcut drop-shortcut"],
    "check": ["relsim check example:dblp example:bibliography --schema dblp"],
    "repair": ["relsim repair example:dblp example:bibliography --schema dblp -o repaired/"],
    "discover": ["relsim discover example:bibliography -o found.rules"],
    "implies": ["relsim implies example:wsu '(o, covers, s) -> exists c: (o, offers, c), course(c)' --schema wsu"],
    "equivalent": ["relsim equivalent example:wsu wsu wsu"],
    "simplify": ["relsim simplify example:dblp --schema dblp"],
    "variations": ["relsim variations example:dblp example:bibliography --schema dblp -o layouts/"],
    "analyse": ["relsim analyse example:wsu"],
    "run": ["relsim run example:coauthors example:bibliography --show circle"],
    "why": ["relsim why example:coauthors example:bibliography 'connected(a01, a07)'"],
    "patterns": ["relsim patterns example:bibliography --from author --to area"],
    "count": ["relsim count example:bibliography 'area/pub-in' --node Databases"],
    "similar": [f"relsim similar example:bibliography {_AREAS} --node Databases -k 3"],
    "explain": [f"relsim explain example:bibliography {_AREAS} --node Databases --other 'Data mining'"],
    "translate": ["relsim translate example:dblp 'area/pub-in' --mapping DBLP2SIGM"],
    "expand": ["relsim expand example:dblp 'area/pub-in' --schema dblp --origins"],
    "learn": ["relsim learn example:bibliography --label area -o areas.json"],
    "evaluate": ["relsim evaluate example:bibliography 'writes/^writes/writes' --measure hetesim --hold-out writes"],
    "features": [
        "relsim count example:bibliography writes/pub-in -o pairs.csv",
        "relsim features example:bibliography --pairs pairs.csv --length 4 -o features.parquet",
    ],
    "robustness": [f"relsim robustness example:dblp example:bibliography {_AREAS} --mapping DBLP2SIGM"],
}
