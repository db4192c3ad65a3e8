"""The test client checks every real message against the schema. These tests keep the schema complete."""

import typing

import jsonschema
import msgspec
import pytest

from streamer import Transcription
from streamer.events import Changed, Output, Set
from streamer.inputs.devices.port_state import Inputs
from streamer.journal.store import TakeInfo
from streamer.score import Chord, Retake
from streamer.server.bridges.beats import LiveBeat
from streamer.server.messages import (
    Ack,
    Caution,
    ClientMessage,
    Error,
    Fetched,
    Hello,
    JournalState,
    Level,
    Loaded,
    Moved,
    Pong,
    Progress,
)
from streamer.server.streams.matching import Match
from support.daemon import DEFINITIONS, SCHEMA, validator


def structs_in(info):
    """Every struct that a type holds, at any depth."""
    if isinstance(info, msgspec.inspect.StructType):
        yield info.cls
    fields = [field.type for field in getattr(info, "fields", ())]
    for inner in [*fields, *getattr(info, "types", ()), *filter(None, [getattr(info, "item_type", None)])]:
        yield from structs_in(inner)


def documented_fields(name):
    definition = SCHEMA["$defs"][name]
    inherited = documented_fields(definition["$ref"].split("/")[-1]) if "$ref" in definition else set()
    return inherited | set(definition["properties"]) - {"type"}


ANSWERS = Error | Caution | Loaded | Progress | Fetched | Changed | Ack | Pong
SERVER_MESSAGES = Output | Set | Hello | Inputs | ANSWERS | Moved | Level | JournalState | LiveBeat | Match
STRUCTS = set(structs_in(msgspec.inspect.type_info(ClientMessage | SERVER_MESSAGES)))


@pytest.mark.parametrize("struct", sorted([*STRUCTS, Transcription, Chord, Retake, TakeInfo], key=str))
def test_every_field_is_in_the_schema(struct):
    assert documented_fields(struct.__name__) == set(struct.__struct_fields__)


def test_every_message_is_in_the_schema():
    assert set(DEFINITIONS.values()) == {struct.__name__ for struct in typing.get_args(SERVER_MESSAGES)}


def test_the_schema_is_valid_and_can_say_no():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert not validator("ServerMessage").is_valid({"type": "note", "id": 0})
    assert not validator("ClientMessage").is_valid({"type": "correct", "note": 0, "bar_position": 1.5})
