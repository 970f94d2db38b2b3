"""One small network in the layouts of LDBC's specification, and the published test data."""

import pytest

import relsim_logic as rl
from tests.data.dialect_support import edge_rows, node_rows, read
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
BASIC = {
    "dynamic/person_0_0.csv": "id|firstName\n1|Ann\n",
    "dynamic/person_1_0.csv": "id|firstName\n2|Bo\n",
    "dynamic/person_speaks_language_0_0.csv": "Person.id|language\n1|en\n1|fr\n",
    "dynamic/person_knows_person_0_0.csv": "Person.id|Person.id|creationDate\n1|2|9\n",
    "dynamic/person_isLocatedIn_place_0_0.csv": "Person.id|Place.id\n1|1\n",
    "dynamic/forum_0_0.csv": 'id|title\n1|"Ann\n3|Bo"\n',
    "dynamic/post_0_0.csv": "id|content\n1|hi, all\n",
    "dynamic/forum_containerOf_post_0_0.csv": "Post.id|Forum.id\n1|3\n",
    "static/place_0_0.csv": "id|name|type\n1|Hull|city\n",
}
MERGED = {
    "person_0.csv": "id|firstName|place|language|\n1|Ann|1|en;fr|\n2|Bo|||\n",
    "person_knows_person_0.csv": "Person.id|Person.id|creationDate|\n1|2|9|\n",
    "forum_0.csv": 'id|title|\n1|"Ann|\n3|Bo"|\n',
    "post_0.csv": "id|content|Forum.id|\n1|hi, all|3|\n",
    "place_0.csv": "id|name|type|isPartOf|\n1|Hull|city||\n",
}
SPARK = {
    "initial_snapshot/dynamic/Person/part-0-c0.csv": "id|firstName|language\n1|Ann|en;fr\n2|Bo|\n",
    "initial_snapshot/dynamic/Person_knows_Person/part-0.csv": "creationDate|Person1Id|Person2Id\n9|1|2\n",
    "initial_snapshot/dynamic/Person_isLocatedIn_City/part-0.csv": "PersonId|CityId\n1|1\n",
    "initial_snapshot/dynamic/Forum/part-0.csv": 'id|title\n1|"""Ann"\n3|"Bo"""\n',
    "initial_snapshot/dynamic/Post/part-0.csv": "id|content|ContainerForumId\n1|hi, all|3\n",
    "initial_snapshot/static/Place/part-0.csv": "id|name|type\n1|Hull|city\n",
    "deletes/dynamic/Person_knows_Person/part-0.csv": "deletionDate|Person1Id|Person2Id\n9|2|1\n",
}


@pytest.mark.parametrize("files", [BASIC, MERGED, SPARK], ids=["basic", "merged", "spark"])
def test_every_layout_gives_one_graph(write, files):
    graph = read(write, files)
    assert edge_rows(graph) == [
        {"source": "Forum:3", "label": "containerOf", "target": "Post:1"},
        {"source": "Person:1", "label": "isLocatedIn", "target": "Place:1"},
        {"source": "Person:1", "label": "knows", "target": "Person:2", "creationDate": "9"},
    ]
    nodes = node_rows(graph)
    assert nodes["Person:1"] == {"type": "Person", "firstName": "Ann", "language": "en;fr"}
    assert (nodes["Forum:1"]["title"], nodes["Forum:3"]["title"]) == ('"Ann', 'Bo"')
    assert graph.info()["types"] == {"Forum": 2, "Person": 2, "Place": 1, "Post": 1}


def test_updates_are_named_and_not_applied(write):
    with pytest.warns(rl.Notice, match="deletes/dynamic/Person_knows_Person/part-0.csv did not get read"):
        read(write, SPARK)


def test_two_data_sets_in_one_folder_are_refused(write):
    with pytest.raises(rl.InputError, match="different data sets"):
        read(write, {f"{size}/{name}": text for size in ("sf1", "sf3") for name, text in MERGED.items()})


def test_one_file_of_edges(write):
    graph = rl.Graph.read(write("person_likes_post_0_0.csv", "person.id|post.id\n1|1\n"))
    assert graph.edges() == [("Person:1", "likes", "Post:1")] and graph.nodes("Post") == ["Post:1"]


def test_the_published_data_meets_its_own_schema(relsim):
    folder = shared("data/ldbc")
    info = relsim("info", folder, "--json").json
    assert (info["dialect"], info["nodes"], info["edges"]) == ("ldbc", 34_735, 70_842)
    assert relsim("schema", folder, "-o", "ldbc.rules").status == 0
    assert relsim("check", "ldbc.rules", folder).status == 0
