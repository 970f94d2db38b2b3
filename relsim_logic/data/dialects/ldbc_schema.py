"""The entities of LDBC's social network, and the foreign keys by which its merged layouts store edges."""

from __future__ import annotations

from typing import NamedTuple

# Each entity, and each kind of one, with the type whose ids it has.
_TYPES = {
    **{name.lower(): name for name in ("Person", "Forum", "Post", "Comment", "Tag", "TagClass")},
    **dict.fromkeys(("place", "city", "country", "continent"), "Place"),
    **dict.fromkeys(("organisation", "university", "company"), "Organisation"),
}


class ForeignKey(NamedTuple):
    label: str
    other: str  # the type that the column's ids have
    is_incoming: bool = False


_LOCATION = ForeignKey("isLocatedIn", "Place")
_CREATOR = ForeignKey("hasCreator", "Person")

# The titles are those of the Hadoop generator, and then those of the Spark generator.
_FOREIGN_KEYS: dict[str, dict[tuple[str, ...], ForeignKey]] = {
    "Person": {("place", "LocationCityId"): _LOCATION},
    "Organisation": {("place", "LocationPlaceId"): _LOCATION},
    "Place": {("isPartOf", "PartOfPlaceId"): ForeignKey("isPartOf", "Place")},
    "Tag": {("hasType", "TypeTagClassId"): ForeignKey("hasType", "TagClass")},
    "TagClass": {("isSubclassOf", "SubclassOfTagClassId"): ForeignKey("isSubclassOf", "TagClass")},
    "Forum": {("moderator", "ModeratorPersonId"): ForeignKey("hasModerator", "Person")},
    "Post": {
        ("creator", "CreatorPersonId"): _CREATOR,
        ("Forum.id", "ContainerForumId"): ForeignKey("containerOf", "Forum", is_incoming=True),
        ("place", "LocationCountryId"): _LOCATION,
    },
    "Comment": {
        ("creator", "CreatorPersonId"): _CREATOR,
        ("place", "LocationCountryId"): _LOCATION,
        ("replyOfPost", "ParentPostId"): ForeignKey("replyOf", "Post"),
        ("replyOfComment", "ParentCommentId"): ForeignKey("replyOf", "Comment"),
    },
}


def is_entity(word: str) -> bool:
    return word.lower() in _TYPES


def type_of(word: str) -> str:
    """A word that the social network lacks, as in LDBC's other benchmarks, is a type of its own."""
    return _TYPES.get(word.lower(), word[0].upper() + word[1:])


def foreign_key(type: str, title: str) -> ForeignKey | None:
    for titles, key in _FOREIGN_KEYS.get(type, {}).items():
        if title.lower() in map(str.lower, titles):
            return key
    return None
