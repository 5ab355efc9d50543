"""Bringing a workspace of a release before the ledger into one."""

from flows.workspace.upgrade.stores import is_lost, upgrade

__all__ = ["is_lost", "upgrade"]
