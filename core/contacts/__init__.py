"""Recorded contacts: the type, and its time."""

from smoulder.contacts.data import Contacts

__all__ = ["Contacts"]
