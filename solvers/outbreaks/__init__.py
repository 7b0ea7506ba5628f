"""The whole course of an outbreak on a large random network, by message passing."""
