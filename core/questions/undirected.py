"""Contacts for the questions that take a pair of nodes as one link, whichever way it is used."""

from smoulder.contacts import Contacts
from smoulder.contacts.observation import some_contacts
from smoulder.notes import Note
from smoulder.reading.contacts import ContactsLike


def without_direction(data: ContactsLike) -> Contacts:
    """`data` as undirected contacts, with a note if they had a direction."""
    contacts = some_contacts(data)
    if not contacts.directed:
        return contacts
    made = contacts.undirected()
    made.reading = contacts.reading
    text = "The contacts' direction was not used: both ways between two nodes count as one link."
    if joined := len(contacts) - len(made):
        text += f" Opposite contacts at one time count once, which leaves {joined:,} fewer."
    return made.with_notes(Note("direction-unused", text))
