"""Recorded contacts, with their clock, their observed intervals and their calendar."""

from smoulder.contacts.data import Contacts

__all__ = ["Contacts"]
