"""Contact data: the type, and reading it from the layouts that the field publishes."""

from smoulder.contacts.data import Contacts
from smoulder.contacts.reading import ContactsLike, as_contacts, read_contacts

__all__ = ["Contacts", "ContactsLike", "as_contacts", "read_contacts"]
